// An end pointer, a placement new and an unknown function, none of which can reach `job`.
#include <new>
extern "C" void unknown() noexcept;
struct Shape { virtual void draw() {} };
static void first() {}
static void second() {}
static void choose(void (*&job)()) { job = first; }
int main() {
  void *storage[2];
  char *end = (char *)storage + 16;
  new (end - 8) Shape;
  unknown();
  void (*job)() = nullptr;
  choose(job);
  job(); // runs: first never: second
  job = second;
  job(); // runs: second never: first
}
