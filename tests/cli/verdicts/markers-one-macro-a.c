// Both markers are true. They come from one macro, so they have the same line and column.
void MUSTALIAS(void *p, void *q) {}
void NOALIAS(void *p, void *q) {}
#define POINTS_TO(p, yes, no) do { MUSTALIAS(p, yes); NOALIAS(p, no); } while (0)
int main(void) {
  int a, b, *p = &a;
  POINTS_TO(p, &a, &b);
}
