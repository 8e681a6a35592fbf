// A handler reaches a global through two calls, and a local whose address went through two parameters.
#include <signal.h>
typedef void (*Job)(void);
static void first(void) {}
static void second(void) {}
static Job global, *kept;
static void change(void) { global = second; }
static void on_signal(int number) {
  change();
  *kept = second;
}
static void keep(Job *job) { kept = job; }
static void begin(Job *job) { keep(job); }
int main(void) {
  Job local;
  begin(&local);
  signal(SIGUSR1, on_signal);
  global = local = first;
  raise(SIGUSR1);
  global(); // runs: second
  local(); // runs: second
}
