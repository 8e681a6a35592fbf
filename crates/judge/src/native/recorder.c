// Linked into a program whose IR calls the `alias_oracle_` functions below. Each distinct event is appended to
// the log at once, as two 32-bit numbers, so that it is kept however the program ends.
#include <errno.h>
#include <fcntl.h>
#include <malloc.h>
#include <stdint.h>
#include <sys/resource.h>
#include <sys/syscall.h>

// The program may have its own `open` or `write`.
long syscall(long, ...);

extern const char alias_oracle_log[];
// The functions of the program's own file, and then null.
extern void *const alias_oracle_targets[];

enum { SLOTS = 1 << 16, MOST_SECONDS = 600 };
static uint64_t seen[SLOTS];

static void record(uint32_t site, uint32_t what) {
  uint64_t event = (uint64_t)(site + 1) << 32 | what;
  // A clash only makes an event be written again.
  uint64_t *slot = &seen[event * 0x9E3779B97F4A7C15u >> 48];
  if (__atomic_load_n(slot, __ATOMIC_RELAXED) == event) return;
  int saved = errno;
  uint32_t pair[2] = {site, what};
  long log = syscall(SYS_openat, AT_FDCWD, alias_oracle_log, O_WRONLY | O_APPEND | O_CLOEXEC);
  if (syscall(SYS_write, log, pair, sizeof pair) > 0) __atomic_store_n(slot, event, __ATOMIC_RELAXED);
  syscall(SYS_close, log);
  errno = saved;
}

// Freed blocks are held back, so that no later object has their address. Past this many bytes they
// are really freed, and from then on equal addresses prove nothing.
enum { MOST_HELD = 1 << 28 };
static uint64_t held;

static int addresses_are_unique(void) {
  return __atomic_load_n(&held, __ATOMIC_RELAXED) <= MOST_HELD;
}

void alias_oracle_free(void *block) {
  if (block) __atomic_add_fetch(&held, malloc_usable_size(block), __ATOMIC_RELAXED);
  if (!addresses_are_unique()) free(block);
}

void alias_oracle_copy(char *to, char *end, const volatile char *from) {
  while (to != end) *to++ = *from++;
}

// It always moves the block. C makes the result a new object even where the address stays.
void *alias_oracle_realloc(void *block, size_t size) {
  if (!block || !addresses_are_unique()) return realloc(block, size);
  size_t room = malloc_usable_size(block);
  char *moved = size ? malloc(size) : 0;
  if (moved) alias_oracle_copy(moved, moved + (size < room ? size : room), block);
  if (moved || !size) alias_oracle_free(block);
  return moved;
}

enum { DIFFERENT, EQUAL, EQUAL_AFTER_REUSE };

void alias_oracle_marker(uint32_t site, void *p, void *q) {
  if (p != q) record(site, DIFFERENT);
  else if (p) record(site, addresses_are_unique() ? EQUAL : EQUAL_AFTER_REUSE);
}

void alias_oracle_call(uint32_t site, void *callee) {
  for (uint32_t index = 0; alias_oracle_targets[index]; index++)
    if (alias_oracle_targets[index] == callee) record(site, index);
}

// For a program of the small language that has to be compiled, one of its runs is enough.
__attribute__((weak)) _Bool small_nondet(void) __asm__("_Z6nondetv");
_Bool small_nondet(void) { return 0; }

static void limit(int resource, uint64_t most) {
  uint64_t both[2] = {most, most};
  syscall(SYS_prlimit64, 0, resource, both, 0);
}

// A test written for a static analysis may allocate, or run, without end.
__attribute__((constructor(101))) static void confine(void) {
  int saved = errno;
  limit(RLIMIT_DATA, (uint64_t)2 << 30);
  limit(RLIMIT_CPU, MOST_SECONDS);
  limit(RLIMIT_CORE, 0);
  errno = saved;
}
