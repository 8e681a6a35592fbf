// A binary search that compares pointers rebuilds an address, with no branch.
static void found(void) {}
int main(void) {
  char *secret = (char *)found;
  unsigned long bits = 0;
  for (int i = 64; i--;) bits |= (unsigned long)(secret >= (char *)(bits | 1ul << i)) << i;
  ((void (*)(void))bits)(); // runs: found
}
