// Only their types say that the two stores do not conflict.
void MAYALIAS(void *p, void *q) {}
__attribute__((noinline)) int f(int *p, float *q) {
  *p = 1; *q = 2;
  MAYALIAS(p, q);
  return *p;
}
int main(void) { int i; float x; return f(&i, &x) - 1; }
