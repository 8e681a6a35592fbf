// A callee's assignment to a global kills what the caller knew, and initialisers run before main.
bool nondet();
struct X { X *f; X *g; virtual void vfun() {} };
struct Y : X { void vfun() override {} };
struct Z : Y { void vfun() override {} };

X *make() { return new X; }
X *current = make();
X *other;
X **chosen = &other;

void replace() { current = new Y; }
void maybe() {
  if (nondet()) current = new Z;
}
void through() { *chosen = current; }

int main() {
  current->vfun(); // {X}
  replace();
  current->vfun(); // {Y}
  maybe();
  current->vfun(); // {Y, Z}
  through();
  X *current = new Y;
  ::current = current;
  other->vfun(); // {Y, Z}
}
