// A base's constructor is called before and after a store that kills.
#include <cstdio>
struct A { virtual void f() {} };
struct B : A { void f() override {} };
struct C : A { void f() override {} };
A *hook, *other;
void store() { hook = new B; other = new C; }
int main() {
  hook = new A;
  store();
  hook->f(); // runs: B::f never: A::f
}
