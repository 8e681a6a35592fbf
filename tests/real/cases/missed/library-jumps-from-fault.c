// A library's handler leaves a callback between two stores to a global.
#include <setjmp.h>
#include <signal.h>
#include <sys/mman.h>
typedef void (*Job)(void);
void protect(Job);
#ifdef OUTSIDE
static sigjmp_buf back;
static void on_fault(int number) { siglongjmp(back, 1); }
void protect(Job job) { signal(SIGSEGV, on_fault); if (!sigsetjmp(back, 1)) job(); }
#else
static void first(void) {}
static void second(void) {}
static Job global;
static char *page;
static void risky(void) { global = first; *page = 1; global = second; }
static void call(Job *job) { (*job)(); } // runs: first
int main(void) {
  page = mmap(0, 4096, PROT_NONE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0);
  protect(risky);
  call(&global);
}
#endif
