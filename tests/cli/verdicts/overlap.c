// The pointers differ, but the two stores overlap.
void MAYALIAS(void *p, void *q) {}
int main(void) {
  union { long w; char b[8]; } u;
  long *p = &u.w; char *q = &u.b[1];
  *p = 0; *q = 1;
  MAYALIAS(p, q);
  return *p == 0;
}
