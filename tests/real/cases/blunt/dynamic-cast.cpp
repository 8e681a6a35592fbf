struct B { virtual int f() { return 0; } };
struct D : B { int f() override { return 1; } };
struct Left { B *left; virtual ~Left() {} };
struct Right { B *right; virtual ~Right() {} };
struct Both : Left, Right {};
int main() {
  B plain; D d; Both both; Left alone;
  both.left = alone.left = &plain;
  both.right = &d;
  Left *all[] = {&both, &alone};
  for (Left *one : all)
    if (Right *right = dynamic_cast<Right *>(one))
      right->right->f(); // runs: D::f never: B::f
}
