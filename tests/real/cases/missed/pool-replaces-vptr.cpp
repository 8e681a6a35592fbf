// A store through the pool's own pointer looks like that of a link, and changes a live object's class.
#include <new>
struct Shape { virtual int sides() { return 3; } virtual int corners() { return 4; } };
alignas(16) static unsigned char slots[4][64];
static void *last;
static int used;
static void *take() { return last = slots[used++]; }
struct Square : Shape { int sides() override { return 4; } };
int main() {
  Shape *shape = new (take()) Shape;
  Square square;
  *(void **)last = *(void **)&square;
  return shape->sides() != 4; // runs: Square::sides
}
