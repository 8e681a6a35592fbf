// Every marker is true, though a plain build gives some of these different objects one address.
#include <stdlib.h>
void NOALIAS(const void *p, const void *q) {}
static const char word[] = "alias", tail[] = "ias";
_Thread_local long own[2], other[2];
int main(int count, char **arguments) {
  long a[4], b[4], x, y, c[2 * count], d[2 * count];
  NOALIAS(a + 4, b); NOALIAS(b + 4, a);
  NOALIAS(&x + 1, &y); NOALIAS(&y + 1, &x);
  NOALIAS(d + 2 * count, c);
  NOALIAS(word + sizeof word, tail); NOALIAS(tail + sizeof tail, word);
  NOALIAS("alias" + 2, "ias");
  NOALIAS(own + 2, other); NOALIAS(other + 2, own);
  void *freed = malloc(8);
  free(freed);
  NOALIAS(freed, malloc(8));
}
