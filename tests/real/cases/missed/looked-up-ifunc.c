// link: -rdynamic
// A library has an `ifunc` with the name of one of libc's functions, which picks the program's.
#include <dlfcn.h>
typedef void (*Job)(void);
void keep(Job);
#ifdef OUTSIDE
static Job kept;
void keep(Job job) { kept = job; }
static Job pick(void) { return kept; }
void sync(void) __attribute__((ifunc("pick")));
#else
static void mine(void) {}
int main(void) {
  keep(mine);
  ((Job)dlsym(dlopen(0, RTLD_NOW), "sync"))(); // runs: mine
}
#endif
