// `make_exception_ptr` registers its object with the runtime before it stores the pointer there.
#include <exception>
struct S { virtual int f() { return 0; } };
int main() {
  S s;
  std::exception_ptr error = std::make_exception_ptr(&s);
  try {
    std::rethrow_exception(error);
  } catch (S *caught) {
    return caught->f(); // runs: S::f
  }
}
