#define _GNU_SOURCE
#include <alloca.h>
#include <stdarg.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include "touch.h"

static struct three global, rows[100];
static struct { void *head; struct three rows[100]; void *tail; } table;
static char small_a, small_b;

static void by_value(struct three copy) {
  TOUCH(&copy.third); // touches: stack copy 2
}

static void variadic(int count, ...) {
  va_list list;
  va_start(list, count);
  void *argument = va_arg(list, void *);
  TOUCH(argument); // touches: global global 1
  va_end(list);
}

static void growing(int count) {
  for (int round = 1; round < 3; round++) {
    void *row[count * round];
    TOUCH(row); // touches: stack vla 0
  }
  void *block = alloca(count);
  TOUCH(block); // touches: stack
}

int main(int count, char **words) {
  struct three local = {0};
  char byte_a = 0, byte_b = 0;
  TOUCH(&local.second); // touches: stack local 1
  TOUCH(&byte_a); // touches: stack byte_a 0
  TOUCH(&byte_b); // touches: stack byte_b 0
  TOUCH(&small_a); // touches: global small_a 0
  TOUCH(&small_b); // touches: global small_b 0
  for (int row = 0; row < 100; row++) {
    TOUCH(&rows[row].third); // touches: global rows 2
  }
  TOUCH(&table.rows[1].third); // touches: global table 6
  // Word 301, in an object that is large enough to wrap at 127.
  TOUCH(&table.tail); // touches: global table 47
  TOUCH("text"); // touches: literal
  TOUCH(words); // touches: library
  FILE *stream = stdout;
  TOUCH(stream); // touches: library
  by_value(local);
  variadic(1, &global.second);
  growing(count + 3);

  struct three *block = malloc(sizeof *block);
  block->third = 0;
  TOUCH(&block->third); // touches: heap malloc 2
  block = realloc(block, 1 << 20);
  TOUCH(block); // touches: heap realloc 0
  free(block);
  char *copy = strdup("text"), *printed;
  TOUCH(copy); // touches: heap strdup 0
  if (asprintf(&printed, "%d", count) < 0) return 1;
  TOUCH(printed); // touches: heap asprintf 0
  void *aligned;
  if (posix_memalign(&aligned, 64, 8)) return 1;
  TOUCH(aligned); // touches: heap posix_memalign 0

  char *mapped = mmap(0, 1 << 28, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  TOUCH(mapped + (1 << 27)); // touches: heap mmap
  munmap(mapped, 1 << 28);
  /* The library's block takes the place of one that was the program's. */
  free(malloc(1000));
  free(malloc(472));
  stream = fopen("/dev/null", "r");
  TOUCH(stream); // touches: library

  /* A copy of nothing touches nothing, though its pointer is past the end. */
  char *end = &small_a + 1;
  memset(end, 0, count - 1); // touches:
}
