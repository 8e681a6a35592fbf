// A resized block lies where an earlier one did.
#include <stdlib.h>
int x;
int main(void) {
  for (int i = 0; i < 2; i++) {
    int **a = malloc(8);
    a[0] = &x;
    a = realloc(a, 16);
    *a[0] = 1;
    free(a);
  }
}
