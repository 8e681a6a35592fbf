// flags: -fexperimental-relative-c++-abi-vtables -fno-rtti
// refused: relative
struct B { virtual int f() { return 0; } };
struct D : B { int f() override { return 1; } };
int main() {
  D d; B *b = &d;
  return b->f() - 1; // runs: D::f
}
