#include <pthread.h>
#include <stdlib.h>
#include <sys/wait.h>
#include <unistd.h>
#include "touch.h"

static _Thread_local struct three own;
static pthread_key_t key;

static void finish(void *value) {
  TOUCH(value); // touches: global own 2
}

static void *work(void *given) {
  struct three local;
  pthread_setspecific(key, &own.third);
  for (int round = 0; round < 20000; round++) {
    struct three *block = malloc(sizeof *block);
    block->second = 0;
    TOUCH(&block->second); // touches: heap malloc 1
    free(block);
    TOUCH(&local.third); // touches: stack local 2
    TOUCH(&own.second); // touches: global own 1
    TOUCH(given); // touches: global own 0
  }
  pthread_exit(0);
}

int main(void) {
  pthread_t threads[4];
  pthread_key_create(&key, finish);
  for (int wave = 0; wave < 2; wave++) {
    for (int i = 0; i < 4; i++) pthread_create(&threads[i], 0, work, &own);
    for (int i = 0; i < 4; i++) pthread_join(threads[i], 0);
  }
  if (fork() == 0) {
    TOUCH(&key); // touches: global key 0
    _exit(0);
  }
  wait(0);
}
