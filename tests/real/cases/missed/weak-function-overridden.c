// A library defines the function for which the program has a weak default.
typedef void (*Job)(void);
void library_start(void);
void theirs(void);
#ifdef OUTSIDE
void library_start(void) {}
void choose(Job *job) { *job = theirs; }
#else
static void ours(void) {}
void theirs(void) {}
__attribute__((weak)) void choose(Job *job) {}
int main(void) {
  Job job = ours;
  library_start();
  choose(&job);
  job(); // runs: theirs
}
#endif
