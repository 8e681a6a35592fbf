// Runs the program below, with gcc or clang and addr2line:
//   COMPILER -w -g -no-pie -finstrument-functions THIS_FILE -o replay -pthread -lm LIBRARIES && ./replay
// It exits with 0 only if the run does what is recorded. Lines are those of the original file.

// What must happen.
static const char *const replay_witnesses[][2] = {
/* witnesses */
    {0, 0}};

// Under other names, so that the program may declare them as it likes.
extern int replay_print(int, const char *, ...) __asm__("dprintf");
extern int replay_format(char *, const char *, ...) __asm__("sprintf");
extern int replay_compare(const char *, const char *) __asm__("strcmp");
extern char *replay_find(const char *, const char *) __asm__("strstr");
extern int replay_number(const char *) __asm__("atoi");
extern void *replay_open(const char *, const char *) __asm__("popen");
extern char *replay_read(char *, int, void *) __asm__("fgets");
extern int replay_close(void *) __asm__("pclose");
extern void *replay_map(void *, unsigned long, int, int, int, long) __asm__("mmap");
extern int replay_fork(void) __asm__("fork");
extern int replay_pid(void) __asm__("getpid");
extern int replay_wait(int *) __asm__("wait");
extern void replay_exit(int) __asm__("_exit");

#define REPLAY_HOOK __attribute__((no_instrument_function))
enum { REPLAY_ROWS = sizeof replay_witnesses / sizeof *replay_witnesses - 1, REPLAY_CALLS = 1 << 14 };

// The child runs the program, and the parent judges it, however it ends.
static struct replay_record {
  char seen[REPLAY_ROWS + 1];
  int calls;
  struct { void *site, *callee; } call[REPLAY_CALLS];
} *replay_shared;
static int replay_is_parent;

REPLAY_HOOK static void replay_see(const char *event) {
  for (int row = 0; row < REPLAY_ROWS; row++)
    if (replay_compare(event, replay_witnesses[row][0]) == 0) replay_shared->seen[row] = 1;
}

// Reads what addr2line says of one address: its function, without parameters, and its line.
static char replay_function[1 << 16];
REPLAY_HOOK static int replay_line(void *answers) {
  static char text[4096];
  char *end = replay_function;
  if (!replay_read(replay_function, sizeof replay_function, answers)) return 0;
  while (*end && *end != '(' && *end != '\n' && end < replay_function + 1000) end++;
  *end = 0;
  char *at = replay_read(text, sizeof text, answers) ? replay_find(text, "replayed-program:") : 0;
  return at ? replay_number(at + sizeof "replayed-program") : 0;
}

REPLAY_HOOK static void replay_see_calls(void) {
  static char text[8192];
  for (int first = 0; first < replay_shared->calls; first += 200) {
    int end = first + 200 < replay_shared->calls ? first + 200 : replay_shared->calls;
    char *at = text + replay_format(text, "addr2line -f -C -e /proc/%d/exe", replay_pid());
    for (int index = first; index < end; index++)
      at += replay_format(at, " %p %p", (char *)replay_shared->call[index].site - 1, replay_shared->call[index].callee);
    void *answers = replay_open(text, "r");
    for (int index = first; answers && index < end; index++) {
      int site = replay_line(answers), callee = replay_line(answers);
      replay_format(text, "%d calls the function on line %d", site, callee);
      replay_see(text);
      replay_format(text, "%d calls %s", site, replay_function);
      replay_see(text);
    }
    if (answers) replay_close(answers);
  }
}

REPLAY_HOOK __attribute__((constructor(101))) static void replay_start(void) {
  if (replay_shared) return;
  // Readable and writable; shared and anonymous.
  replay_shared = (struct replay_record *)replay_map(0, sizeof *replay_shared, 3, 0x21, -1, 0);
  if (replay_fork() == 0) return;
  int status = 0, failures = 0, checked = 0;
  replay_is_parent = 1;
  replay_wait(&status);
  replay_see_calls();
  for (int row = 0; row < REPLAY_ROWS; row++) {
    const char *event = replay_witnesses[row][0];
    if (!replay_shared->calls && replay_find(event, " calls ")) {
      replay_print(1, "not checked without -finstrument-functions: %s\n", event);
      continue;
    }
    replay_print(1, "%s: %s\n", replay_shared->seen[row] ? "ok" : "FAILED", event);
    failures += !replay_shared->seen[row];
    checked++;
  }
  if (status & 0x7f) replay_print(1, "FAILED: signal %d ended the run\n", status & 0x7f);
  replay_exit(failures || status & 0x7f || (REPLAY_ROWS && !checked));
}

REPLAY_HOOK static void replay_ask(int line, const volatile void *p, const volatile void *q) {
  char event[64];
  replay_start();
  replay_format(event, "%d has %s pointers", line, p == q ? "equal" : "different");
  if (p || q) replay_see(event);
}

#ifdef __cplusplus
extern "C" {
#endif
REPLAY_HOOK void __cyg_profile_func_enter(void *callee, void *site) {
  if (!replay_shared || replay_is_parent) return;
  for (int index = 0; index < replay_shared->calls; index++)
    if (replay_shared->call[index].site == site && replay_shared->call[index].callee == callee) return;
  if (replay_shared->calls >= REPLAY_CALLS - 64) return;
  int index = __atomic_fetch_add(&replay_shared->calls, 1, __ATOMIC_RELAXED);
  replay_shared->call[index].site = site;
  replay_shared->call[index].callee = callee;
}
REPLAY_HOOK void __cyg_profile_func_exit(void *callee, void *site) {}
#ifdef __cplusplus
}
#endif

#line 1 "replayed-program"
