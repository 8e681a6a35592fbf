// The marker has a body, and the rest is in the small language.
void MAYALIAS(void *p, void *q) {}
struct A { virtual void f() {} };
int main() {
  A *p = new A;
  MAYALIAS(p, p);
  return 0;
}
