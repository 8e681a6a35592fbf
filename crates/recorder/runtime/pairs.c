/* Which accesses of one function overlap, and which functions are entered.

   Each call of a function has a list of what it touched since its last backward branch, and a new
   access is compared with that list. A compiler's "no alias" is about one iteration: it says so of
   a[i] and a[i + 1]. */

extern const uint64_t MODULE(footprint_count);

struct touch { uintptr_t start, end; uint64_t releases; uint32_t access, writes; };
/* A ring. The module gives it room for PAIR_WINDOW touches, or for all that its function has. */
struct touches { uint64_t count; struct touch ring[]; };

/* For each access, and for apart and overlapping, a bit for each distance that has been entered. */
static uint64_t (*pairs_entered)[2];
static uint8_t *functions_entered;

/* The last ranges that were given back to the allocator or the system. An address in one of them
   may since have become part of another object. */
enum { RELEASES_KEPT = 256 };
static struct { uintptr_t start, end; } released[RELEASES_KEPT];
static uint64_t releases;

static void start_pairs(void) {
  STORE(functions_entered, pages(MODULE(target_count)));
  STORE(pairs_entered, pages(MODULE(footprint_count) * sizeof *pairs_entered));
}

/* Before the memory is given back. */
static void release(uintptr_t start, size_t bytes) {
  uint64_t slot = __atomic_fetch_add(&releases, 1, __ATOMIC_ACQ_REL) % RELEASES_KEPT;
  STORE(released[slot].start, start);
  STORE(released[slot].end, start + bytes);
}

/* Any address may now be that of a new object. */
void MODULE(release_all)(void) { __atomic_fetch_add(&releases, RELEASES_KEPT + 1, __ATOMIC_ACQ_REL); }

enum meeting { APART, OVERLAP, UNKNOWN };

static enum meeting meeting_of(const struct touch *then, const struct touch *now) {
  if (now->end <= then->start || then->end <= now->start) return APART;
  if (now->releases - then->releases > RELEASES_KEPT) return UNKNOWN;
  for (uint64_t one = then->releases; one < now->releases; one++) {
    uint64_t slot = one % RELEASES_KEPT;
    if (LOAD(released[slot].start) < then->end && then->start < LOAD(released[slot].end)) return APART;
  }
  /* Other threads may have written over the slots meanwhile. */
  return LOAD(releases) - then->releases > RELEASES_KEPT ? UNKNOWN : OVERLAP;
}

void MODULE(forget_touches)(struct touches *list) { list->count = 0; }

/* This and the next do not start the recorder, since the loader runs resolvers before it can. */
void MODULE(touch)(struct touches *list, uint32_t access, uint32_t writes, uintptr_t start, uint64_t bytes) {
  if (!bytes || start < NULL_PAGE || !LOAD(pairs_entered)) return;
  /* The numbers rise between backward branches, unless a jump that nothing announced went back. */
  if (list->count && list->ring[(list->count - 1) % PAIR_WINDOW].access >= access) list->count = 0;
  struct touch now = {start, start + bytes, LOAD(releases), access, writes};
  for (uint64_t age = 1; age <= list->count && age <= PAIR_WINDOW; age++) {
    const struct touch *then = &list->ring[(list->count - age) % PAIR_WINDOW];
    if (access - then->access > PAIR_WINDOW) break;
    if (!writes && !then->writes) continue;
    enum meeting meeting = meeting_of(then, &now);
    uint64_t bit = UINT64_C(1) << (access - then->access - 1);
    if (meeting == UNKNOWN || LOAD(pairs_entered[access][meeting]) & bit) continue;
    enter_event(&(struct event){PAIR_EVENT, access, {then->access, meeting}});
    __atomic_fetch_or(&pairs_entered[access][meeting], bit, __ATOMIC_RELAXED);
  }
  list->ring[list->count++ % PAIR_WINDOW] = now;
}
_Static_assert(PAIR_WINDOW <= 64 && sizeof(struct touch) == 32, "the module assumes these");

void MODULE(entered)(uint32_t target) {
  if (!LOAD(functions_entered) || LOAD(functions_entered[target])) return;
  enter_event(&(struct event){ENTERED_EVENT, target, {0}});
  STORE(functions_entered[target], 1);
}
