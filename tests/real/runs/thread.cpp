// One thread calls on what another stores after starting it.
struct B { virtual int f() = 0; };
struct Y : B { int f() override { return 1; } };
struct Z : B { int f() override { return 2; } };
#include <pthread.h>
#include <atomic>
B *volatile g; volatile int stage;
void *run(void *) { while (stage != 1) {} g->f(); stage = 2; return 0; }
int main() { pthread_t t; B *y = new Y, *z = new Z; g = z; pthread_create(&t, 0, run, 0); g = y; stage = 1; while (stage != 2) {} g = z; pthread_join(t, 0); }
