// A load through the pool's own pointer looks like that of a link, and gets a live object's vptr.
#include <new>
struct Shape { virtual int sides() { return 3; } virtual int corners() { return 4; } };
alignas(16) static unsigned char slots[4][64];
static void *last;
static int used;
static void *take() { return last = slots[used++]; }
int main() {
  new (take()) Shape;
  using Method = int (*)(void *);
  Method *table = *(Method **)last;
  return table[1](last) != 4; // runs: Shape::corners
}
