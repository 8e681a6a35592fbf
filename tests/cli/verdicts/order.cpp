// C++ leaves the order of the arguments open. Clang goes from the left, and g++ from the right.
struct X { virtual void vfun() {} };
struct Y : X { void vfun() override {} };
struct Z : X { void vfun() override {} };
X *last;
X *y() { last = new Y; return last; }
X *z() { last = new Z; return last; }
void both(X *, X *) {}
int main() {
  both(y(), z());
  last->vfun();
}
