// Unknown code may call back on a thread of its own, after it has returned.
extern void start_worker(void (*)(void));
static void idle(void) {}
static void work(void) {}
static void (*job)(void) = idle;
static _Atomic int ready;
static void worker(void) {
  while (!ready) {}
  job(); // runs: work
  ready = 0;
}
int main(void) {
  start_worker(worker);
  job = work;
  ready = 1;
  while (ready) {}
  job = idle;
}
// not run: it calls a function that nothing defines
