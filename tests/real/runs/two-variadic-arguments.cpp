// The model has one cell for both arguments.
struct B { virtual int f() = 0; };
struct Y : B { int f() override { return 1; } };
struct Z : B { int f() override { return 2; } };
#include <cstdarg>
int first(int n, ...) { va_list ap; va_start(ap, n); B *p = va_arg(ap, B*); va_end(ap); return p->f(); }
int main() { first(2, (B*)new Y, (B*)new Z); }
