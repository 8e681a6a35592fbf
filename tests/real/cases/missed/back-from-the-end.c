// The only step of bytes goes back, from the end of an object that is in no array.
static int wanted(void) { return 0; }
struct Pair { int (*first)(void), (*second)(void); };
int main(void) {
  struct Pair pair = {0, 0}, *whole = &pair;
  pair.second = wanted;
  int (**last)(void) = (int (**)(void))((char *)(whole + 1) - sizeof pair.second);
  return (*last)(); // runs: wanted
}
