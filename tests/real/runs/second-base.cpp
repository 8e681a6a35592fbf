// The receiver is cast to a second base.
struct B { virtual int f() = 0; };
struct Y : B { int f() override { return 1; } };
struct Z : B { int f() override { return 2; } };
struct A { virtual int g() { return 0; } long k; };
struct M : A, Y {};
int main() { M *m = new M; B *p = m; p->f(); }
