// A thread reaches a global through two calls, and a local through two parameters.
#include <pthread.h>
#include <semaphore.h>
typedef void (*Job)(void);
static void first(void) {}
static void second(void) {}
static Job global;
static sem_t go, done;
static void change(void) { global = second; }
static void *work(void *job) {
  sem_wait(&go);
  change();
  *(Job *)job = second;
  sem_post(&done);
  return 0;
}
static void start(pthread_t *thread, Job *job) { pthread_create(thread, 0, work, job); }
static void begin(pthread_t *thread, Job *job) { start(thread, job); }
int main(void) {
  pthread_t thread;
  Job local;
  sem_init(&go, 0, 0), sem_init(&done, 0, 0);
  begin(&thread, &local);
  global = local = first;
  sem_post(&go);
  sem_wait(&done);
  global(); // runs: second
  local(); // runs: second
  return pthread_join(thread, 0);
}
