// flags: -mcmodel=large
// A constant address more than 2 GB into a global.
static struct { char padding[3ul << 30]; void (*job)(void); } big;
static void (**slot)(void) = &big.job;
static void work(void) {}
int main(void) {
  *slot = work;
  big.job(); // runs: work
}
// not run: its globals are too large to link with the recorder
