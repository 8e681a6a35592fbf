struct B { virtual int f() { return 0; } };
struct D : B { int f() override { return 1; } };
struct Record { char tag; int numbers[3]; B *held; };
typedef unsigned long __attribute__((may_alias)) Word;
int main() {
  D d; Record from = {0, {}, &d}, to = {};
  Word *source = (Word *)&from, *target = (Word *)&to;
  for (unsigned i = 0; i < sizeof from / sizeof(Word); i++) target[i] = source[i];
  return to.held->f() - 1; // runs: D::f
}
