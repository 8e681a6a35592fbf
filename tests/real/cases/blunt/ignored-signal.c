// To ignore a signal installs no handler, so memory keeps its order.
#include <signal.h>
static void first(void) {}
static void second(void) {}
static struct { void (*run)(void); } job;
int main(void) {
  signal(SIGPIPE, SIG_IGN);
  job.run = first;
  job.run(); // runs: first never: second
  job.run = second;
}
