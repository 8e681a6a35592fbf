#include <new>
struct B { virtual int f() { return 0; } };
struct D : B { int f() override { return 1; } };
struct Reader {
  using Self = Reader;
  B *first; B *slots[400]; B *last;
  Reader() : first(nullptr) {}
  static void *operator new(std::size_t size, B *owner) {
    char *block = (char *)::operator new(size + 16);
    *(B **)block = owner;
    return block + 16;
  }
};
int main(int count, char **) {
  B plain; D d;
  Reader *reader = new (&plain) Reader::Self;
  reader->slots[count & 3] = &plain;
  reader->last = &d;
  (*(B **)((char *)reader - 16))->f(); // runs: B::f never: D::f
  return reader->last->f() - 1; // runs: D::f never: B::f
}
