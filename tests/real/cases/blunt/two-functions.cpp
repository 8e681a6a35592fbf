// All `std::function`s share one destructor, and their managers copy as well as destroy.
#include <functional>
struct S { virtual int f() = 0; };
struct A : S { int f() override { return 0; } };
struct C : S { int f() override { return 1; } };
int main() {
  S *a = new A, *c = new C;
  std::function<S *()> one, other;
  for (int round = 0; round < 2; round++) {
    one = [a] { return a; };
    std::function<void(int)> unrelated = [c](int) {};
  }
  return one()->f(); // runs: A::f never: C::f
}
