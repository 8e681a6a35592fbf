// A handler jumps out from between two stores to a global that it does not name.
#include <setjmp.h>
#include <signal.h>
static void first(void) {}
static void second(void) {}
static void (*job)(void);
static sigjmp_buf back;
static void on_signal(int number) { siglongjmp(back, 1); }
int main(void) {
  signal(SIGUSR1, on_signal);
  job = second;
  if (sigsetjmp(back, 1)) {
    job(); // runs: first
    return 0;
  }
  job = first;
  raise(SIGUSR1);
  job = second;
}
