// Replays recorded runs. Each is a process of its own, forked just before its program's globals
// are initialised, and prints a line for each function that it enters.
#include <cstdio>
#include <cstdlib>
#include <cxxabi.h>
#include <sys/resource.h>
#include <sys/wait.h>
#include <typeinfo>
#include <unistd.h>

namespace alias_oracle {

struct Run {
  const char *nondet; // The results of nondet(), as 0 and 1.
  long calls;         // It is stopped once it has entered this many functions.
};

static bool running = false;
static Run current;

[[noreturn]] static void end(const char *how) {
  std::printf("= %s\n", how);
  _exit(0);
}

static bool nondet() {
  if (*current.nondet == 0) end("needed another result of nondet()");
  return *current.nondet++ == '1';
}

static void enter(const char *function, const std::type_info *receiver = nullptr) {
  const char *name = receiver ? abi::__cxa_demangle(receiver->name(), nullptr, nullptr, nullptr) : "";
  std::printf("%s %s\n", function, name);
  if (--current.calls == 0) end("was stopped");
}

template <class T> static void enter_method(const char *function, T *self) {
  enter(function, self ? &typeid(*self) : nullptr);
}

// Returns in each run's process with `running` set, and then in the parent without.
static bool begin(const Run *runs, int count) {
  const rlimit no_core = {0, 0}, seconds = {10, 10};
  std::setvbuf(stdout, nullptr, _IONBF, 0);
  for (int i = 0; i < count; i++) {
    pid_t child = fork();
    if (child < 0) _exit(1);
    if (child == 0) {
      setrlimit(RLIMIT_CORE, &no_core);
      setrlimit(RLIMIT_CPU, &seconds);
      current = runs[i];
      if (current.calls == 0) end("was stopped");
      return running = true;
    }
    int status = 0;
    waitpid(child, &status, 0);
    if (WIFSIGNALED(status)) std::printf("= was killed by signal %d\n", WTERMSIG(status));
  }
  return false;
}

static bool finish(void (*main)()) {
  if (!running) return false;
  main();
  end(*current.nondet == 0 ? "returned" : "returned with results of nondet() left");
}

} // namespace alias_oracle

// The parent passes every program's initialisers, and must not run their code.
#define ALIAS_ORACLE_IF_RUNNING(value) (::alias_oracle::running ? (value) : nullptr)

int main() { return 0; }
