// A wrapper keeps a header whose size clang does not fold.
#include <stdlib.h>
struct Steps { void (*first)(void), (*second)(void); };
static void hop(void) {}
static void skip(void) {}
static size_t aligned(size_t size) { return size % 8 == 0 ? size : size + 8 - size % 8; }
static void *reserve(size_t size) {
  size_t header = aligned(sizeof(int));
  char *block = malloc(header + size);
  *(int *)block = (int)size;
  return block + header;
}
int main(void) {
  struct Steps *one = reserve(sizeof *one), *two = reserve(sizeof *two);
  one->first = hop;
  one->second = two->first = skip;
  one->first(); // runs: hop never: skip
}
