// The base lies behind the vtable pointer, so the marker is true.
void NOALIAS(void *, void *);
struct Plain { Plain *f; };
struct Poly : Plain { virtual void m() {} };
int main() {
  Poly *whole = new Poly;
  Plain *base = whole;
  NOALIAS(whole, base);
}
