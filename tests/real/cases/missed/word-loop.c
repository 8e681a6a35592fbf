// A struct that starts with an array is copied word by word.
typedef long __attribute__((may_alias)) Word;
struct Record { long keys[2]; int (*step)(void); };
static int one(void) { return 0; }
int main(void) {
  struct Record a = {{1, 2}, 0}, b;
  a.step = one;
  Word *from = (Word *)&a, *to = (Word *)&b;
  for (unsigned i = 0; i < sizeof a / sizeof(Word); i++) *to++ = *from++;
  return b.step(); // runs: one
}
