// module: -O2 -g -flto -fwhole-program-vtables -fvisibility=hidden
// refused: optimised
struct B { virtual int f() = 0; virtual int g() = 0; };
struct D : B { int f() override { return 1; } int g() override { return 0; } };
__attribute__((noinline)) int pick(B *b, bool c) {
  return c ? b->f() : b->g(); // somewhere: D::g
}
int main(int argc, char **) { D d; return pick(&d, argc > 1); }
