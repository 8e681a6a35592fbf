// Two restrict pointers that are only read may be equal (C11 6.7.3.1), and their loads do not conflict.
void MAYALIAS(void *p, void *q) {}
__attribute__((noinline)) int dot(int *restrict p, int *restrict q) {
  MAYALIAS(p, q);
  return *p * *q;
}
int main(void) { int v = 0; return dot(&v, &v); }
