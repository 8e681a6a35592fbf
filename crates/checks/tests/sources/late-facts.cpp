// Facts that come in a later round, where no demand changes: an object enters the object store only
// once its call is reached, and a register gets its fact after the call that it goes around.
struct X { X *f; virtual void vfun() {} };
struct Y : X { void vfun() override {} };
struct Z : X { void vfun() override {} };

void nothing() {}

int main() {
  X first, second, third, *y = new Y;
  first.f = new Y;
  second.f = new Z;
  third.f = y;
  first.f->vfun(); // {Y}
  second.f->vfun(); // {Z}
  third.f->vfun(); // {Y}

  X *x = new X, *z, **p = &z;
  *p = x;
  X *t = z;
  z = nullptr;
  nothing();
  t->vfun(); // {X}
}
