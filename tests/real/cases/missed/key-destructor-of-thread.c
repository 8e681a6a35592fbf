// The destructor of a key runs when a thread ends, long before the program does.
#include <pthread.h>
static void found(void) {}
static void (*hook)(void);
static pthread_key_t key;
static void drop(void *value) { hook = (void (*)(void))value; }
static void *work(void *value) { pthread_setspecific(key, value); return 0; }
int main(void) {
  pthread_t thread;
  pthread_key_create(&key, drop);
  pthread_create(&thread, 0, work, (void *)found);
  pthread_join(thread, 0);
  hook(); // runs: found
}
