// With an allocator of the program's, a node may lie in any object.
#include <list>
struct S { virtual int f() { return 0; } };
static struct { void *next, *previous, *value; } room;
template <class V> struct Once {
  using value_type = V;
  Once() {}
  template <class W> Once(const Once<W> &) {}
  V *allocate(std::size_t) { return (V *)&room; }
  void deallocate(V *, std::size_t) {}
};
int main() {
  std::list<S *, Once<S *>> all;
  all.push_back(new S);
  return all.front()->f(); // runs: S::f
}
