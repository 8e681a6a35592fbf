/* The recorder is linked into an observed program. Its files are joined in the order of
   src/executable.rs, which also defines the constants that src/record.rs shares.

   Any of it may run in a signal handler, on any thread, before main, or inside malloc. The program
   may also define any name of the C library for itself. So it takes no lock, and all that it asks
   of the system goes through `syscall`.

   This file keeps the record: a file that every process of every run maps. An event is in it
   before the instruction runs, so a crash loses nothing, and each is entered once. */
#define _GNU_SOURCE
#include <errno.h>
#include <fcntl.h>
#include <stddef.h>
#include <stdint.h>
#include <sys/mman.h>
#include <unistd.h>

#ifdef __linux__
#include <sys/syscall.h>
#define system_open(path, flags) syscall(SYS_openat, (long)AT_FDCWD, path, (long)(flags))
#define system_close(file) syscall(SYS_close, (long)(file))
#define system_write(file, text, bytes) syscall(SYS_write, (long)(file), text, bytes)
#define system_map(at, bytes, access, flags, file, offset) \
  (void *)syscall(SYS_mmap, at, (size_t)(bytes), (long)(access), (long)(flags), (long)(file), (long)(offset))
#else
#define system_open open
#define system_close close
#define system_write write
#define system_map mmap
#endif

/* What the instrumented module defines or calls. */
#define MODULE(name) __alias_oracle_##name
#define LOAD(place) __atomic_load_n(&(place), __ATOMIC_ACQUIRE)
#define STORE(place, value) __atomic_store_n(&(place), value, __ATOMIC_RELEASE)
#define SWAP_IF(place, held, value) \
  __atomic_compare_exchange_n(&(place), &(held), value, 0, __ATOMIC_ACQ_REL, __ATOMIC_ACQUIRE)

extern const char MODULE(record_file)[];

struct event {
  /* Written last, so an event that a kill cut short has none. */
  uint32_t kind;
  uint32_t place;
  uint32_t values[2 * LAYERS];
};

/* The fingerprints of the events lie in tables of 2^12, 2^16, 2^20 and 2^24 slots. A larger one is
   used only where the smaller is crowded, so a short run touches few pages. Among ten million
   events, the chance that any two share a fingerprint is under one in 100,000. */
enum { FIRST_TABLE = 12, LAST_TABLE = 24, GROWTH = 4, PROBES = 8, SLOTS = 0x1111000 };

static struct record {
  uint64_t events_entered, processes, has_failed, unused;
  struct event events[MOST_EVENTS];
  uint64_t fingerprints[SLOTS];
} *record;
_Static_assert(sizeof(struct record) == RECORD_BYTES, "src/record.rs has another layout");

__attribute__((noreturn)) static void give_up(void) {
  static const char message[] = "alias-oracle: the recorder cannot map the memory that it needs\n";
  if (record) record->has_failed = 1;
  system_write(2, message, sizeof message - 1);
  __builtin_trap();
}

/* Zeroed memory that the program's allocator knows nothing of. */
static void *pages(size_t bytes) {
  int flags = MAP_PRIVATE | MAP_ANONYMOUS | MAP_NORESERVE;
  void *start = system_map(NULL, bytes ? bytes : 1, PROT_READ | PROT_WRITE, flags, -1, 0);
  if (start == MAP_FAILED) give_up();
  return start;
}

static uint64_t scramble(uint64_t bits) {
  bits = (bits ^ bits >> 32) * 0x9e3779b97f4a7c15u;
  bits = (bits ^ bits >> 29) * 0xbf58476d1ce4e5b9u;
  return bits ^ bits >> 32;
}

/* The slot that has the fingerprint, or else the first free one, if there is any. */
static uint64_t *slot_for(uint64_t fingerprint) {
  uint64_t *table = record->fingerprints;
  for (int bits = FIRST_TABLE; bits <= LAST_TABLE; table += 1 << bits, bits += GROWTH) {
    uint64_t *group = table + (fingerprint >> (64 - bits) & -(uint64_t)PROBES);
    for (int probe = 0; probe < PROBES; probe++) {
      uint64_t held = LOAD(group[probe]);
      if (!held || held == fingerprint) return &group[probe];
    }
  }
  return NULL;
}

/* A race only enters an event twice. */
static void enter_event(const struct event *event) {
  uint64_t fingerprint = scramble((uint64_t)event->kind << 32 | event->place);
  for (int i = 0; i < 2 * LAYERS; i += 2)
    fingerprint = scramble(fingerprint + ((uint64_t)event->values[i] << 32 | event->values[i + 1]));
  fingerprint += !fingerprint;
  uint64_t *slot = slot_for(fingerprint);
  if (slot && LOAD(*slot) == fingerprint) return;

  uint64_t index = __atomic_fetch_add(&record->events_entered, 1, __ATOMIC_RELAXED);
  if (index < MOST_EVENTS) {
    struct event *entered = &record->events[index];
    entered->place = event->place;
    for (int i = 0; i < 2 * LAYERS; i++) entered->values[i] = event->values[i];
    STORE(entered->kind, event->kind);
  }
  uint64_t empty = 0;
  if (slot) SWAP_IF(*slot, empty, fingerprint);
}

static void start_calls(void);
static void start_objects(void);
static void start_pairs(void);
static void start_path(void);

/* The descriptor is not kept, since the program may close or reuse any. */
static void *map_file(const char *name, size_t bytes) {
  int file = system_open(name, O_RDWR | O_CLOEXEC);
  void *mapped = system_map(NULL, bytes, PROT_READ | PROT_WRITE, MAP_SHARED, file, 0);
  if (mapped == MAP_FAILED) give_up();
  system_close(file);
  return mapped;
}

/* It runs before any second thread starts: as a constructor, or at an earlier event. */
__attribute__((constructor(101))) static void start(void) {
  if (record) return;
  record = map_file(MODULE(record_file), sizeof *record);
  __atomic_fetch_add(&record->processes, 1, __ATOMIC_RELAXED);
  start_calls();
#ifdef POINTERS
  start_objects();
  start_pairs();
#endif
#ifdef PATH
  start_path();
#endif
}

static inline void be_started(void) {
  if (__builtin_expect(!record, 0)) start();
}
