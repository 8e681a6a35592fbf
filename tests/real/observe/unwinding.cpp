// A frame that never returns must not be taken for what later lies in its place.
#include <alloca.h>
#include <setjmp.h>
#include <signal.h>
#include <stdlib.h>
#include <ucontext.h>
#include "touch.h"

static jmp_buf back;
static char signal_stack[1 << 16], other_stack[1 << 16];
static ucontext_t own, other;
static three *shared;

static void leave(bool throws) {
  char wide[1 << 14];
  TOUCH(wide); // touches: stack wide 0
  if (throws) throw three{};
  longjmp(back, 1);
}

static void handle(int, siginfo_t *details, void *) {
  three local;
  TOUCH(details); // touches: library
  TOUCH(&local.third); // touches: stack local 2
}

static void visit() {
  three local;
  shared = &local;
  swapcontext(&other, &own);
  TOUCH(&local.second); // touches: stack local 1
}

static void start() {
  three passing;
  TOUCH(&passing); // touches: stack passing 0
  swapcontext(&own, &other);
}

int main(int count, char **) {
  three kept;
  void *grown = alloca(count);
  struct sigaction action = {};
  action.sa_sigaction = handle;
  action.sa_flags = SA_SIGINFO | SA_ONSTACK;
  sigaction(SIGUSR1, &action, nullptr);
  try {
    leave(true);
  } catch (three &thrown) {
    TOUCH(&thrown.second); // touches: heap __cxa_allocate_exception
  }
  raise(SIGUSR1);
  if (!setjmp(back)) leave(false);
  raise(SIGUSR1);
  TOUCH(&kept.second); // touches: stack kept 1
  TOUCH(grown); // touches: stack

  stack_t stack = {signal_stack, 0, sizeof signal_stack};
  sigaltstack(&stack, nullptr);
  raise(SIGUSR1);

  getcontext(&other);
  other.uc_stack = {other_stack, 0, sizeof other_stack};
  other.uc_link = &own;
  makecontext(&other, visit, 0);
  start();
  TOUCH(&shared->third); // touches: stack local 2
  swapcontext(&own, &other);
}
