// The base lies behind the vtable pointer, so the pointers differ, and `no` is right.
void MAYALIAS(void *, void *);
struct Plain { Plain *f; };
struct Poly : Plain { virtual void m() {} };
int main() {
  Poly *whole = new Poly;
  Plain *base = whole;
  MAYALIAS(whole, base);
}
