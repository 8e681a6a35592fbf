// A pool reaches its own objects, by a call and by a member.
#include <new>
struct S { virtual int f() = 0; S *link = nullptr; };
struct A : S { int f() override { return 0; } };
struct C : S { int f() override { return 0; } };
template <int> struct Pool {
  char *start = new char[4096], *next = start;
  void *take(unsigned long size) { next += size; return next - size; }
};
int main() {
  Pool<1> called;
  new (called.take(sizeof(A))) A;
  ((S *)called.start)->f(); // runs: A::f
  Pool<2> patched;
  S *a = new (patched.take(sizeof(A))) A;
  ((S *)patched.start)->link = new C;
  return a->link->f(); // runs: C::f
}
