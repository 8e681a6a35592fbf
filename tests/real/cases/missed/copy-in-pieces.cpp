#include <cstring>
struct B { virtual int f() { return 0; } };
struct D : B { int f() override { return 1; } };
typedef unsigned char Bytes __attribute__((vector_size(16), aligned(1), may_alias));
struct Three { B *a, *b, *c; };
int main() {
  B plain; D first, second, third;
  B *from = &first, *to = &plain;
  std::memcpy(&to, &from, 3);
  std::memcpy((char *)&to + 3, (char *)&from + 3, 5);
  to->f(); // runs: D::f

  Three source = {&plain, &second, &plain}, target = {};
  std::memcpy((char *)&target + 1, (char *)&source + 1, 8);
  std::memcpy((char *)&target + 9, (char *)&source + 9, 7);
  target.b->f(); // runs: D::f

  Three one = {&plain, &third, &plain}, other = {};
  Bytes moved = *(Bytes *)&one;
  *(Bytes *)&other = moved;
  return other.b->f() - 1; // runs: D::f
}
