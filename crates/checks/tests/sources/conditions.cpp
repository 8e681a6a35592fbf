// The analyses ignore conditions, and runs do not. The gotos make a loop with two ways in.
bool nondet();
struct X { X *f; X *g; virtual void vfun() {} };
struct Y : X { void vfun() override {} };
struct Z : Y { void vfun() override {} };

int main() {
  X a;
  X *p = &a, *q = &a, *r = nullptr;
  X **field = &p->f;
  if (p == q) *field = new Y;
  else *field = new Z;
  a.f->vfun(); // {Y, Z}, runs {Y}
  if (nondet()) goto second;
first:
  r = p;
  p = a.f;
second:
  if (nondet()) goto first;
  if (r) r->vfun(); // {X, Y, Z}, runs {X, Y}
}
