// Both markers are true, even if one array ends where the other begins.
void NOALIAS(void *p, void *q) {}
long a[4], b[4];
int main(void) {
  NOALIAS(a + 4, b);
  NOALIAS(b + 4, a);
}
