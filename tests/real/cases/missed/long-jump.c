// A jump brings back what a callee stored last.
#include <setjmp.h>
static jmp_buf back;
static int one(void) { return 1; }
static int two(void) { return 0; }
static int (*step)(void) = one;
static void leave(void) { step = two; longjmp(back, 1); }
int main(void) {
  if (setjmp(back)) return step(); // runs: two
  leave();
}
