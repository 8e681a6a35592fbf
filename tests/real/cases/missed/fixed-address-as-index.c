// The distance to a table at a fixed address is added to a pointer to another object.
#define _GNU_SOURCE
#include <sys/mman.h>
typedef void (*handler)(void);
#define TABLE ((handler *)0x200000000000)
static void on_timer(void) {}
int main(void) {
  if (mmap(TABLE, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == MAP_FAILED) return 2;
  char anchor;
  long distance = (char *)TABLE - &anchor;
  *(handler *)(&anchor + distance) = on_timer;
  TABLE[0](); // runs: on_timer
}
