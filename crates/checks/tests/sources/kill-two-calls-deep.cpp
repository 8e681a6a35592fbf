struct X { virtual void v() {} };
struct Y : X { void v() override {} };
X *g;
void inner() { g = new Y; }
void outer() { inner(); }
int main() {
  outer();
  g = new X;
  outer();
  g->v(); // {Y}
}
