// A tool may give `symbols` beside its `targets`, as our own `--frontend clang` does.
struct X { virtual void vfun() {} };
X *pass(X *x) { return x; }
int main() {
  X *(*f)(X *) = pass;
  X *x = f(new X);
  x->vfun();
}
