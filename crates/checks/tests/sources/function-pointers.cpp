// Calls through pointers are origins too, and only their targets pass facts.
bool nondet();
struct X { X *f; X *g; virtual void vfun() {} };
struct Y : X { void vfun() override {} };
struct Z : Y { void vfun() override {} };

struct Table { X *(*make)(X *); };

X *makeY(X *unused) { return new Y; }
X *makeZ(X *unused) { return new Z; }
X *same(X *given) { return given; }

X *apply(X *(*function)(X *), X *argument) {
  return function(argument); // {same}
}

int main() {
  X *(*make)(X *) = makeZ;
  make = makeY;
  X *made = make(nullptr); // {makeY}
  made->vfun(); // {Y}
  Table *table = new Table;
  table->make = same;
  apply(table->make, new X)->vfun(); // {X}
  X *unused = makeY(made);
  if (nondet()) make = makeZ;
  made = make(made); // {makeY, makeZ}
  made->vfun(); // {Y, Z}
}
