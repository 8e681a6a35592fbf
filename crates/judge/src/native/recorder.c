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
// are really freed, and from then on equal addresses prove nothing and are not recorded.
enum { MOST_HELD = 1 << 28 };
static uint64_t held;

static int addresses_are_unique(void) {
  return __atomic_load_n(&held, __ATOMIC_RELAXED) <= MOST_HELD;
}

void alias_oracle_free(void *block) {
  if (block) __atomic_add_fetch(&held, malloc_usable_size(block), __ATOMIC_RELAXED);
  if (!addresses_are_unique()) free(block);
}

// It resizes a block in place if that has room, as `realloc` would.
void *alias_oracle_realloc(void *block, size_t size) {
  size_t room = block ? malloc_usable_size(block) : 0;
  if (!block || (size && size <= room)) return block ? block : malloc(size);
  char *moved = size ? malloc(size) : 0;
  for (size_t at = 0; moved && at < room; at++) moved[at] = ((volatile char *)block)[at];
  if (moved || !size) alias_oracle_free(block);
  return moved;
}

void alias_oracle_marker(uint32_t site, void *p, void *q) {
  if (p != q || (p && addresses_are_unique())) record(site, p == q);
}

// The bytes that one access last touched in this call of its function. There are none if `end` is 0.
struct touched { uint64_t start, end, writes; };
// Set in the first number of an event that is a pair of accesses.
#define PAIR 0x40000000u

void alias_oracle_forget(volatile struct touched *table, uint32_t count) {
  for (uint32_t index = 0; index < count; index++) table[index].end = 0;
}

// `first` is the number of the function's first access, and `own` counts from there.
void alias_oracle_access(struct touched *table, uint32_t count, uint32_t first, uint32_t own,
                         uint32_t writes, void *pointer, uint64_t size) {
  if (!size || !addresses_are_unique()) return;
  struct touched now = {(uintptr_t)pointer, (uintptr_t)pointer + size, writes};
  // With no backward branch in between, an access that ran earlier has a lower number.
  for (uint32_t earlier = 0; earlier < own && earlier < count; earlier++) {
    struct touched then = table[earlier];
    if (then.end && (then.writes || writes))
      record(PAIR | (first + earlier), 2 * (first + own) + (then.start < now.end && now.start < then.end));
  }
  table[own] = now;
}

void alias_oracle_call(uint32_t site, void *callee) {
  for (uint32_t index = 0; alias_oracle_targets[index]; index++)
    if (alias_oracle_targets[index] == callee) record(site, index);
}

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
