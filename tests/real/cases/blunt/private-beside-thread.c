// The thread and the handler can reach neither the global nor the local.
#include <pthread.h>
#include <signal.h>
static void first(void) {}
static void second(void) {}
static void (*global)(void);
static void *work(void *unused) { return unused; }
static void on_signal(int number) {}
static int is_set(void (**job)(void)) { return job && *job; }
int main(void) {
  pthread_t thread;
  signal(SIGUSR1, on_signal);
  pthread_create(&thread, 0, work, 0);
  void (*local)(void) = first;
  global = first;
  global(); // runs: first never: second
  if (is_set(&local)) local(); // runs: first never: second
  global = local = second;
  global(); // runs: second never: first
  local(); // runs: second never: first
  return pthread_join(thread, 0);
}
