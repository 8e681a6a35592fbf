// One unknown function does not take the order away from memory that it cannot reach.
extern void report(int *);
static void tick(void) {}
static void tock(void) {}
static void (*beat)(void);
int main(void) {
  int count = 0;
  beat = tick;
  report(&count);
  beat = tock;
  beat(); // runs: tock never: tick closed
}
