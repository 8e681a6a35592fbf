// A handler jumps out of the recorder's own code.
#include <signal.h>
#include <setjmp.h>
#include <stdio.h>
#include <sys/time.h>
static sigjmp_buf j; static volatile int rounds;
static void expired(int s) { siglongjmp(j, 1); }
int main(void) {
  struct itimerval t = {{0, 0}, {0, 100}};
  signal(SIGALRM, expired);
  sigsetjmp(j, 1);
  if (rounds++ == 200) return puts("done") < 0;
  setitimer(ITIMER_REAL, &t, 0);
  for (;;) {}
}
