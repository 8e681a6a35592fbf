// No hook can follow a tail call of `malloc`.
#include <stdlib.h>
static void *get(size_t n) { __attribute__((musttail)) return malloc(n); }
int main(void) { int *p = get(4); *p = 1; }
