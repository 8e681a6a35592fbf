// An optimised module with DWARF 3 has no DIFlagAllCallsDescribed, so it is accepted. Its two calls were merged and have no line.
// module: -O2 -gdwarf-3 -flto -fwhole-program-vtables -fvisibility=hidden
// refused: optimised
extern "C" int puts(const char *);
struct X { virtual void f() = 0; };
struct Y : X { void f() override { puts("Y"); } };
__attribute__((noinline)) void use(X *a, X *b, int n) {
  if (n > 1)
    a->f();
  else
    b->f(); // runs: Y::f
}
int main(int argc, char **) { Y y, z; use(&y, &z, argc); }
