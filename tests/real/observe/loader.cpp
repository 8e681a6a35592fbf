// What the loader decides: ifuncs, functions at one address, and the copy of a template that runs.
#include <pthread.h>
#include <string.h>
#include <string>
#include "touch.h"

static void chosen() {}
extern "C" void *choose() { return (void *)chosen; }
void indirect() __attribute__((ifunc("choose")));

struct Lasting {
  three inside;
  ~Lasting() { TOUCH(&inside.second); } // touches: global lasting 1
};
static thread_local Lasting lasting;

int main() {
  void (*volatile call)() = indirect;
  call();
  char from = 0, to;
  void *(*volatile copy)(void *, const void *, size_t) = memcpy;
  void *(*volatile move)(void *, const void *, size_t) = memmove;
  copy(&to, &from, 1);
  move(&to, &from, 1);

  std::string text = "too long for the buffer inside a string", part = text.substr(1);
  TOUCH(part.c_str());

  lasting.inside.first = nullptr;
  pthread_exit(nullptr);
}
