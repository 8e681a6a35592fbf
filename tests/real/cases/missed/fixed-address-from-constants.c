// A small constant and a variable that holds a constant add up to a fixed address.
// observe: pointers
#define _GNU_SOURCE
#include <sys/mman.h>
typedef void (*handler)(void);
#define TABLE ((handler *)0x200000000000)
static void on_timer(void) {}
int main(void) {
  if (mmap(TABLE, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS | MAP_FIXED_NOREPLACE, -1, 0) == MAP_FAILED) return 2;
  unsigned long address = (unsigned long)TABLE;
  *(handler *)((char *)64 + (address - 64)) = on_timer;
  TABLE[0](); // runs: on_timer
}
