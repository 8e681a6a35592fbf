// An exception leaves a function between two stores.
static int one() { return 0; }
static int two() { return 1; }
static int (*step)();
static void fail(bool really) { if (really) throw 1; }
static void work() { step = one; fail(true); step = two; }
int main() {
  try { work(); } catch (int) { return step(); } // runs: one
}
