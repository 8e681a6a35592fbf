// The library's blocks come from the program's allocator too.
#include <stdlib.h>
#include <string.h>
#include <new>
#include "touch.h"

alignas(16) static char arena[1 << 20], objects[64];
static size_t used;

extern "C" void *malloc(size_t bytes) noexcept {
  void *block = arena + used;
  used += (bytes + 16) / 16 * 16;
  return block;
}
extern "C" void *calloc(size_t count, size_t each) noexcept { return malloc(count * each); }
extern "C" void *realloc(void *old, size_t bytes) noexcept {
  return old ? memmove(malloc(bytes), old, bytes) : malloc(bytes);
}
extern "C" void free(void *) noexcept {}

void *operator new(size_t) { return objects; }
void operator delete(void *) noexcept {}

int main() {
  void *block = malloc(8), *copy = strdup("text");
  TOUCH(block); // touches: global arena
  TOUCH(copy); // touches: global arena
  three *object = new three;
  TOUCH(object); // touches: global objects
}
