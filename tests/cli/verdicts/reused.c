// The allocator would give each pair one address.
#include <stdlib.h>
void MAYALIAS(const void *p, const void *q) {}
int main(int count, char **words) {
  void (*release)(void *) = free;
  char *first = malloc(4);
  release(first);
  char *second = malloc(4);
  if (count) MAYALIAS(first, second);
  const char *grown = realloc(second, 16);
  MAYALIAS(second, grown);
}
