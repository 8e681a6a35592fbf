// Id follows both addresses, but b is assigned again, so only a is demanded after the store.
// The paper's Id skips the store, though it does not on the path where p points to a alone.
bool nondet();
struct X { virtual void vfun() {} };
struct Y : X { void vfun() override {} };

int main() {
  X *a, *b, **p;
  a = new X;
  if (nondet()) p = &a;
  else p = &b;
  *p = new Y;
  b = new X;
  b->vfun(); // {X}
  a->vfun(); // {X, Y}
}
