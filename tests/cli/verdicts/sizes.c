struct S { void *a, *b, *c, *d; } s;
void f(struct S *whole, void **a, void **b, void **d) {
  __builtin_memset(whole, 0, 16);
  *a = 0;
  *b = 0;
  *d = 0;
}
int main(void) { f(&s, &s.a, &s.b, &s.d); }
