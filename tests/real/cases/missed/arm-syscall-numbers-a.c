// On aarch64, system calls 21 and 22 are epoll_ctl and epoll_pwait, which keep and give a pointer. On x86-64 they are access and pipe.
// flags: --target=aarch64-linux-gnu
// refused: aarch64
long syscall(long, ...);
int pipe(int *), puts(const char *);
enum { epoll_create1 = 20, epoll_ctl = 21, epoll_pwait = 22 };
struct event { unsigned events; void (*data)(void); };
static void ready(void) { puts("ready"); }
static void idle(void) {}
int main(void) {
  int poller = syscall(epoll_create1, 0), ends[2];
  if (pipe(ends)) return 1;
  struct event in = {4, ready}, out = {0, idle};
  syscall(epoll_ctl, poller, 1, ends[1], &in);
  syscall(epoll_pwait, poller, &out, 1, -1, 0, 8);
  out.data(); // runs: ready
}
