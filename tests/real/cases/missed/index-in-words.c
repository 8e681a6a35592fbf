// The distance between two objects, in words, is an index in another function.
typedef void (*handler)(void);
static void found(void) {}
static handler anchor, hook = found;
static handler at(handler *base, long index) { return base[index]; }
int main(void) {
  at(&anchor, &hook - &anchor)(); // runs: found
}
