// Each marker says what we must answer. At each `may`, the run has the pointers differ.
#include <pthread.h>
void MAYALIAS(void *left, void *right) {}
static int a, b, *shared;
static void *work(void *unused) { return shared = &b; }
int main(void) {
  pthread_t thread;
  int *own = shared = &a;
  pthread_create(&thread, 0, work, 0);
  while (shared == own) {}
  MAYALIAS(own, &a); // must
  MAYALIAS(shared, &a); // may
}
