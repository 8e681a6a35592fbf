// Code counts only once it is reached: not in a function that nothing calls, after a return, after
// a call that never returns, or after a call with no target.
bool nondet();
struct X { X *f; X *g; virtual void vfun() {} };
struct Y : X { void vfun() override {} };
struct Z : Y { void vfun() override {} };

X *shared;

void never() {
  shared = new Z;
  shared->vfun(); // {}
}

void forever() {
  for (;;) {}
}

void early() {
  return;
  shared = new Z;
}

int main() {
  shared = new Y;
  early();
  if (nondet()) {
    forever();
    shared = new Z;
    shared->vfun(); // {}
  }
  if (nondet()) {
    X *nothing = nullptr;
    nothing->vfun(); // {}
    shared = new Z;
  }
  shared->vfun(); // {Y}
}
