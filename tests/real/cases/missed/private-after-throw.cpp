// Beside a handler, an exception leaves between two stores to a global that only `main`'s code names.
#include <csignal>
static void first() {}
static void second() {}
static void (*job)();
static void on_signal(int) {}
static void fail() { throw 1; }
static void prepare() {
  job = first;
  fail();
  job = second;
}
int main() {
  std::signal(SIGUSR1, on_signal);
  try { prepare(); } catch (int) {}
  job(); // runs: first
}
