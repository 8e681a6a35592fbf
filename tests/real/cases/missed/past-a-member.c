// A constant pointer just past a member is also the address of the array after it.
typedef int (*Step)(void);
static int one(void) { return 0; }
static struct { long count; Step held; Step others[3]; } record;
int main(void) {
  record.held = one;
  Step *end = &record.held + 1;
  return end[-1](); // runs: one
}
