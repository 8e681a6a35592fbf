// A pointer to just past an object comes back into it.
struct Pair { long tag; int (*step)(void); };
static int one(void) { return 0; }
static char *end_of(struct Pair *pair) { return (char *)pair + sizeof *pair; }
int main(void) {
  struct Pair pair;
  pair.step = one;
  return (*(int (**)(void))(end_of(&pair) - 8))(); // runs: one
}
