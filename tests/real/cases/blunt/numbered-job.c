// A function that is called through a pointer does only the job whose number it is given.
static int wanted(void) { return 0; }
static int decoy(void) { return 1; }
static void choose(int (**to)(void), int job) {
  if (job == 1) *to = wanted;
  else *to = decoy;
}
static void manage(int (**to)(void), int job) {
  switch (job) {
  case 0: *to = decoy; break;
  default: choose(to, job);
  }
}
int main(void) {
  void (*manager)(int (**)(void), int) = manage;
  struct { int (*run)(void); } one, other;
  manager(&other.run, 0);
  manager(&one.run, 1);
  return one.run(); // runs: wanted never: decoy
}
