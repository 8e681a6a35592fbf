// No two accesses overlap in one iteration or in one object, though they do across them.
#include <stdlib.h>
int a[9];
int main(void) {
  for (int i = 0; i < 8; i++) {
    if (i % 2) a[i] = 1;
    else a[i + 1] = 2;
    a[0] = 3;
  }
  int *p = malloc(sizeof *p);
  *p = 1;
  free(p);
  int *q = malloc(sizeof *q);
  *q = 2;
}
