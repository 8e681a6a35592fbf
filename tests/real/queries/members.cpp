int a, b, c, d;
namespace space { int *global = &a; struct Counted { static int *last; }; int *Counted::last = &b; }
int *global = &c;

struct Top { int *top; };
struct Left : virtual Top { int *left; int *both; };
struct Right { int *right; int *both; virtual void f() {} };
struct Large { int *first, *second, *third; Large() {} Large(const Large &other) : first(other.first) {} };

struct Joined : Left, Right {
  int *own;
  int *&alias = own;
  void use(int *left, int *&out) {
    out = own; // own -> {a} // this->own -> {a} // right -> {b} // alias: &alias &own
    out = left; // left -> {d} // this->left -> {c} // Left::both -> {a} // Right::both -> {b}
    int *local = &c;
    auto lambda = [this, &local, left] {
      return own == local || left; // own -> {a} // local -> {c} // left -> {d} // this->right -> {b}
    };
    lambda(); // &out -> {main::result} // out -> {a, d}
  }
};

Large make(Large given) {
  Large made;
  made.first = given.first;
  return made; // made.first -> {a} // given.first -> {a}
}

template <class T> T *same(T *pointer) {
  return pointer; // pointer -> {a, main::result}
}

namespace space {
int *inside() { return global; } // global -> {a} // ::global -> {c} // Counted::last -> {b}
}

int main() {
  Joined joined;
  joined.own = joined.Left::both = &a;
  joined.right = joined.Right::both = &b;
  joined.left = &c;
  int *result = nullptr;
  joined.use(&d, result);
  Right *second = &joined;
  Top *shared = &joined;
  Large large;
  large.first = &a; // alias: second (Right*)&joined // apart: second &joined.own // alias: &shared->top &joined.top
  make(large);
  struct Pair { int *one, *two; } pair = {&a, &b};
  auto [one, two] = pair;
  same(&a), same(&result); // one -> {a} // two -> {b} // space::global -> {a} // global -> {c}
  return *space::inside();
}
