// An inner activation must not kill the outer one's locals, whether or not their address is taken.
bool nondet();
struct X { X *f; X *g; virtual void vfun() {} };
struct Y : X { void vfun() override {} };
struct Z : Y { void vfun() override {} };

void keep(X *outer) {
  X *mine = outer;
  if (nondet()) {
    mine = new Y;
    keep(new X);
    mine->vfun(); // {Y}
  }
  mine = new Z;
}

void hidden() {
  X *mine;
  X **p = &mine;
  mine = new Y;
  if (nondet()) {
    hidden();
    (*p)->vfun(); // {Y, Z}, runs {Y}
  }
  mine = new Z;
}

void once() {
  X *mine;
  X **p = &mine;
  mine = new Y;
  mine = new Z;
  (*p)->vfun(); // {Z}
}

X *odd(X *list);
X *even(X *list) {
  if (list->f) return odd(list->f);
  return new Y;
}
X *odd(X *list) {
  if (list->f) return even(list->f);
  return new Z;
}

int main() {
  keep(new X);
  hidden();
  once();
  X *list = new X;
  if (nondet()) list->f = new X;
  even(list)->vfun(); // {Y, Z}
}
