// Replays the witnesses of the program below, each in a process of its own:
//   g++ -std=c++17 THIS_FILE -o replay && ./replay
// It exits with 0 only if each does what is recorded. Places are those of the original file.
#include <typeinfo>

namespace replay {

// What must happen, and the results of nondet() that make it happen.
const char *const witnesses[][2] = {
/* witnesses */
    {nullptr, nullptr}};

// Declared here, since the headers would take names that the program may use.
extern "C" {
int dprintf(int, const char *, ...);
int snprintf(char *, decltype(sizeof 0), const char *, ...);
int strcmp(const char *, const char *);
int fork();
int wait(int *);
unsigned alarm(unsigned);
[[noreturn]] void _exit(int);
}

const int SEEN = 42, UNSEEN = 1, DEEPEST = 4096;
const char *expected, *results;
char event[4096];

// The virtual calls whose receivers are known and whose methods have not yet started.
struct Call { const char *place, *method; const void *receiver; } pending[DEEPEST];
int depth;

void check_event() {
  if (*results == 0 && strcmp(event, expected) == 0) _exit(SEEN);
}

template <class T> T *call(const char *place, const char *method, T *receiver) {
  if (depth == DEEPEST) _exit(UNSEEN);
  pending[depth++] = {place, method, receiver};
  return receiver;
}

template <class T> void enter(const char *owner, const char *method, T *self) {
  if (depth == 0) return;
  Call last = pending[depth - 1];
  if (last.receiver != self || strcmp(last.method, method) != 0) return;
  depth--;
  const char *name = typeid(*self).name();
  while (*name >= '0' && *name <= '9') name++; // A mangled name starts with its length.
  snprintf(event, sizeof event, "%s calls %s::%s on %s", last.place, owner, method, name);
  check_event();
}

template <class F> F *through(const char *place, F *callee) {
  call(place, "", (const void *)callee);
  return callee;
}

template <class F> void entered(const char *name, F *self) {
  if (depth == 0 || pending[depth - 1].receiver != (const void *)self) return;
  snprintf(event, sizeof event, "%s calls %s", pending[--depth].place, name);
  check_event();
}

void marker(const char *line, const void *p, const void *q) {
  snprintf(event, sizeof event, "%s has %s pointers", line, p == q ? "equal" : "different");
  if (p || q) check_event();
}

// Returns only in the children, which go on to initialise the globals and run main.
bool start() {
  int failures = 0;
  for (auto witness = witnesses; (expected = (*witness)[0]); witness++) {
    results = (*witness)[1];
    if (fork() == 0) return alarm(10), true;
    int status = 0;
    bool seen = wait(&status) > 0 && status == SEEN << 8;
    dprintf(1, "%s: %s with nondet() = [%s]\n", seen ? "ok" : "FAILED", expected, results);
    failures += !seen;
  }
  _exit(failures != 0);
}

const bool started = start();

} // namespace replay

bool nondet() {
  if (*replay::results == 0) replay::_exit(replay::UNSEEN);
  return *replay::results++ == '1';
}
