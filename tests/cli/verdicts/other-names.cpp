// Line 11 calls through a thunk, line 12 through an alias, and line 13 one of two overloads.
#include <cstdio>
struct A { virtual void a() {} };
struct B { virtual void b() {} };
struct C : A, B { void b() override {} };
extern "C" { void inner() {} void outer() __attribute__((alias("inner"))); }
void f(int) {}
void f(double) {}
int main() {
  C c; B *base = &c; void (*plain)() = outer, (*overload)(double) = f;
  base->b();
  plain();
  overload(1);
}
