// observe: pointers
// A library overrides a weak alias, a variadic function, one with fewer parameters, and a constant.
void library_start(void);
#ifdef OUTSIDE
#include <stdarg.h>
void library_start(void) {}
int *second_of(int *first, int *second) { return second; }
int *listed(int count, ...) { va_list rest; va_start(rest, count); return va_arg(rest, int *); }
int *given(int *only) { return only; }
long distance(void) { return 8; }
#else
static int a, b, c, d, e;
static int *first_of(int *first, int *second) { return first; }
int *second_of(int *, int *) __attribute__((weak, alias("first_of")));
__attribute__((weak)) int *listed(int count, ...) { return 0; }
__attribute__((weak)) int *given() { return 0; }
__attribute__((weak)) long distance(void) { return 0; }
int main(void) {
  library_start();
  *second_of(0, &a) = 1;
  *listed(1, &b) = 1;
  *given(&c) = 1;
  struct { int *first, *second; } pair = {&d, &e};
  **(int **)((char *)&pair + distance()) = 1;
}
#endif
