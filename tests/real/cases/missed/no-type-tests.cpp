// module: -O0 -g -flto
struct B { virtual int f() { return 0; } };
int main() {
  B b; int (B::*m)() = &B::f;
  return (b.*m)(); // runs: B::f
}
