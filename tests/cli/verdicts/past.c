// One array may end where the other begins, and `no` is right all the same.
void MAYALIAS(void *p, void *q) {}
long a[4], b[4];
int main(void) {
  MAYALIAS(a + 4, b);
  MAYALIAS(b + 4, a);
}
