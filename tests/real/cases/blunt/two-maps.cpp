// All maps share the library's small helpers.
#include <map>
struct S { virtual int f() = 0; };
struct A : S { int f() override { return 0; } };
struct C : S { int f() override { return 1; } };
int main() {
  std::map<int, S *> one;
  std::map<long, S *> other;
  one[1] = new A;
  other[1] = new C;
  return one[1]->f(); // runs: A::f never: C::f
}
