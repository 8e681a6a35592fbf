// An object of one word is moved out of its pool, by what looks like the load of a link.
#include <new>
struct Shape { virtual int sides() { return 3; } virtual int corners() { return 4; } };
alignas(16) static unsigned char slots[4][64];
static void *last;
static int used;
static void *take() { return last = slots[used++]; }
int main() {
  new (take()) Shape;
  void *moved[2] = {*(void **)last};
  return ((Shape *)moved)->corners() != 4; // runs: Shape::corners
}
