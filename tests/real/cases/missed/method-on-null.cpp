struct B { virtual int f() { return 0; } };
struct D : B { int f() override { return 1; } };
struct Node : B { B *pick(B *given) { return given; } };
Node *volatile none;
int main() {
  D d; Node node;
  return none->pick(&d)->f() - 1; // runs: D::f
}
