/* The births and deaths of locals, thread-locals and globals. */
#include <limits.h>
#include <pthread.h>

extern void *const MODULE(globals)[];
/* The bytes and the origin of each. */
extern const uint64_t MODULE(global_facts)[][2], MODULE(global_count);

struct extent { uintptr_t start; size_t bytes; };

/* The live objects of one stack, oldest first. A frame that an exception or a jump skips cannot
   say that its locals died, so the frame where control lands does it from this list. */
struct living {
  struct extent *objects;
  size_t count, room;
  struct extent first[];
};
enum { LIST_BYTES = 4096 };

static __thread struct living *locals, *thread_locals;
/* The origin that new blocks get, while a call that hands them over indirectly runs. */
static __thread uint32_t pending_origin;
static pthread_key_t thread_key;

static struct living *list_in(struct living **list) {
  if (*list) return *list;
  be_started();
  struct living *own = pages(LIST_BYTES);
  own->objects = own->first;
  own->room = (LIST_BYTES - sizeof *own) / sizeof *own->first;
  *list = own;
  pthread_setspecific(thread_key, (void *)1);
  return own;
}

static void add_object(struct living *list, uint32_t origin, uintptr_t start, size_t bytes) {
  if (list->count == list->room) {
    struct extent *larger = pages(4 * list->room * sizeof *larger);
    for (size_t i = 0; i < list->count; i++) larger[i] = list->objects[i];
    list->objects = larger;
    list->room *= 4;
  }
  /* The place is taken first, since a signal handler's locals go after it. */
  size_t index = list->count++;
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  list->objects[index] = (struct extent){start, bytes};
  claim(start, bytes, origin);
}

/* Ends the objects after the first `kept`, back to one that does not start below `limit`. */
static void end_objects(struct living *list, size_t kept, uintptr_t limit) {
  while (list && list->count > kept && list->objects[list->count - 1].start < limit) {
    forget(list->objects[list->count - 1].start, list->objects[list->count - 1].bytes);
    list->count--;
  }
}

uint64_t MODULE(enter)(void) { return locals ? locals->count : 0; }

void MODULE(local)(uint32_t origin, uintptr_t start, uint64_t count, uint64_t bytes_each) {
  add_object(list_in(&locals), origin, start, count * bytes_each);
  log_birth(label_for(origin, start));
}

void MODULE(leave)(uint64_t entered) { end_objects(locals, entered, UINTPTR_MAX); }

/* The stack was cut back to the caller's frame. It has `fixed` locals, and if it `grows`, also
   those that are still above the stack pointer. */
void MODULE(landed)(uint64_t entered, uint64_t fixed, uint32_t grows) {
  end_objects(locals, entered + fixed, grows ? (uintptr_t)__builtin_dwarf_cfa() : UINTPTR_MAX);
  pending_origin = 0;
}

/* Before a call that may return from another stack. If it `switches` to one that is new, that
   starts a list of its own. */
void *MODULE(suspend)(uint32_t switches) {
  struct living *own = list_in(&locals);
  if (switches) locals = NULL;
  return own;
}

void MODULE(resume)(void *suspended) { locals = suspended; }

void MODULE(thread_local)(uint32_t origin, uintptr_t start, uint64_t bytes) {
  if (bytes && find(0, start) != label_for(origin, start))
    add_object(list_in(&thread_locals), origin, start, bytes);
}

static void end_list(struct living **place) {
  struct living *list = *place;
  if (!list) return;
  end_objects(list, 0, UINTPTR_MAX);
  *place = NULL;
  syscall(SYS_munmap, list, (size_t)LIST_BYTES);
}

/* The program's own destructors may still use thread-locals, so this waits for the last round. */
static void end_thread(void *round) {
  if ((uintptr_t)round < PTHREAD_DESTRUCTOR_ITERATIONS) {
    pthread_setspecific(thread_key, (char *)round + 1);
    return;
  }
  end_list(&locals);
  /* Another thread may be given its stack. */
  MODULE(release_all)();
  /* The main thread's outlast it, and their destructors run when the process exits. */
  if (syscall(SYS_gettid) != syscall(SYS_getpid)) end_list(&thread_locals);
}

static void start_objects(void) {
  last_touched = pages(MODULE(access_count) * sizeof *last_touched);
  for (uint64_t i = 0; i < MODULE(global_count); i++) {
    uintptr_t start = (uintptr_t)MODULE(globals)[i];
    uint64_t bytes = MODULE(global_facts)[i][0];
    if (!bytes) continue;
    /* Globals in a named section keep their alignment, so two may share a granule. */
    const uintptr_t ends[] = {start, start + bytes - 1};
    for (int end = 0; end < 2; end++)
      if (find(0, ends[end])) fill(1, ends[end], 1, find(0, ends[end]));
    fill(0, start, bytes, label_for(MODULE(global_facts)[i][1], start));
  }
  if (pthread_key_create(&thread_key, end_thread)) give_up();
}
