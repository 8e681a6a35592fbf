// A number is incremented, which the model has as arithmetic on null.
struct B { virtual int f() = 0; };
struct Y : B { int f() override { return 1; } };
struct Z : B { int f() override { return 2; } };
struct S { long n; B *p; };
void bump(S *s) { s->n = s->n + 1; }
int main() { S s; s.n = 0; s.p = new Y; bump(&s); s.p->f(); }
