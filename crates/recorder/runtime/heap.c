/* The births and deaths of blocks.

   The allocator's functions are replaced here, for the libraries too, to learn of every block. A
   block is library memory until a call in the module claims it. The definitions are weak: a
   program with an allocator of its own keeps it, and its blocks are parts of its storage. */
#include <stdarg.h>

#define REPLACES __attribute__((weak, visibility("default")))

void *__libc_malloc(size_t), *__libc_calloc(size_t, size_t), *__libc_realloc(void *, size_t);
void *__libc_memalign(size_t, size_t), *__libc_valloc(size_t), *__libc_pvalloc(size_t);
void __libc_free(void *);
size_t malloc_usable_size(void *);

/* The last blocks that this thread was given. A call's result is looked for among them. */
enum { RECENT = 128 };
static __thread struct extent recent[RECENT];
static __thread uint32_t blocks_given;

static void *given(void *start, size_t bytes) {
  recent[blocks_given++ % RECENT] = (struct extent){(uintptr_t)start, bytes};
  if (pending_origin) claim((uintptr_t)start, bytes, pending_origin);
  return start;
}

static void *allocated(void *block) { return block ? given(block, malloc_usable_size(block)) : NULL; }

/* Before a call that gives new memory. Blocks get `origin` at once, unless it is 0. */
uint64_t MODULE(before_birth)(uint32_t origin) {
  uint64_t before = (uint64_t)blocks_given << 32 | pending_origin;
  pending_origin = origin;
  return before;
}

/* After it. If the result lies in a block that is new since then, an object starts there. */
void MODULE(after_birth)(uint64_t before, uint32_t origin, uintptr_t result) {
  pending_origin = (uint32_t)before;
  if (!result) return;
  uint32_t count = blocks_given - (uint32_t)(before >> 32);
  for (uint32_t age = 1; age <= count && age <= RECENT; age++) {
    struct extent block = recent[(blocks_given - age) % RECENT];
    if (result - block.start <= block.bytes) {
      fill(0, result, block.start + block.bytes - result, label_for(origin, result));
      log_birth(label_for(origin, result));
      return;
    }
  }
  /* It came from an allocator that is not replaced here, so its extent is not known. */
  if (find(0, result)) return;
  be_started();
  enter_event(&(struct event){UNMEASURED_EVENT, origin, {0}});
}

/* The origin that a block keeps when it is resized, beside the one that the call gives it. */
static uint32_t first_origin(void *block) {
  label earlier = find(1, (uintptr_t)block);
  return origin_of(earlier ? earlier : find(0, (uintptr_t)block));
}

/* The label that an earlier resizing gave a block, if there was one. */
static label passing_label(void *block) { return find(1, (uintptr_t)block) ? find(0, (uintptr_t)block) : 0; }

static void *resized(void *old, label passing, void *block, size_t bytes, uint32_t origin) {
  log_resize(label_for(origin, (uintptr_t)old), label_for(origin, (uintptr_t)block), passing);
  given(block, bytes);
  if (origin) fill(1, (uintptr_t)block, bytes, label_for(origin, (uintptr_t)block));
  return block;
}

REPLACES void *malloc(size_t bytes) { return allocated(__libc_malloc(bytes)); }
REPLACES void *calloc(size_t count, size_t each) { return allocated(__libc_calloc(count, each)); }
REPLACES void *valloc(size_t bytes) { return allocated(__libc_valloc(bytes)); }
REPLACES void *pvalloc(size_t bytes) { return allocated(__libc_pvalloc(bytes)); }
REPLACES void *memalign(size_t to, size_t bytes) { return allocated(__libc_memalign(to, bytes)); }
REPLACES void *aligned_alloc(size_t to, size_t bytes) { return allocated(__libc_memalign(to, bytes)); }

REPLACES int posix_memalign(void **result, size_t to, size_t bytes) {
  if (to < sizeof(void *) || to & (to - 1)) return EINVAL;
  void *block = allocated(__libc_memalign(to, bytes));
  if (!block) return ENOMEM;
  *result = block;
  return 0;
}

/* Memory is forgotten before it is released, since another thread may be given it at once. */
static void give_back(void *start, size_t bytes) {
  forget((uintptr_t)start, bytes);
  release((uintptr_t)start, bytes);
}

REPLACES void free(void *block) {
  if (block) give_back(block, malloc_usable_size(block));
  __libc_free(block);
}

REPLACES void *realloc(void *old, size_t bytes) {
  if (!old) return allocated(__libc_malloc(bytes));
  size_t old_bytes = malloc_usable_size(old);
  uint32_t first = first_origin(old), last = origin_of(find(0, (uintptr_t)old));
  label passing = passing_label(old);
  give_back(old, old_bytes);
  void *block = __libc_realloc(old, bytes);
  if (block) return resized(old, passing, block, malloc_usable_size(block), first);
  /* With no bytes it was freed; otherwise it failed, and the old block lives on. */
  if (bytes) {
    claim((uintptr_t)old, old_bytes, last);
    if (first != last) fill(1, (uintptr_t)old, old_bytes, label_for(first, (uintptr_t)old));
  }
  return NULL;
}

static size_t whole_pages(size_t bytes) { return (bytes + NULL_PAGE - 1) & -(size_t)NULL_PAGE; }

static void *map(void *at, size_t bytes, int access, int flags, int file, off_t offset) {
  void *start = system_map(at, bytes, access, flags, file, offset);
  if (start == MAP_FAILED) return start;
  /* Pages that are mapped over an object stay a part of it. */
  if (flags & MAP_FIXED && find(0, (uintptr_t)start)) return start;
  forget((uintptr_t)start, whole_pages(bytes));
  return given(start, whole_pages(bytes));
}
REPLACES __typeof__(map) mmap __attribute__((alias("map"))), mmap64 __attribute__((alias("map")));

REPLACES int munmap(void *start, size_t bytes) {
  /* The kernel refuses other ranges. */
  int is_valid = (uintptr_t)start % NULL_PAGE == 0 && bytes >> 48 == 0;
  if (is_valid) give_back(start, whole_pages(bytes));
  return syscall(SYS_munmap, start, bytes);
}

REPLACES void *mremap(void *old, size_t old_bytes, size_t bytes, int flags, ...) {
  va_list rest;
  va_start(rest, flags);
  void *at = flags & MREMAP_FIXED ? va_arg(rest, void *) : NULL;
  va_end(rest);
  uint32_t first = first_origin(old);
  label last = find(0, (uintptr_t)old), passing = passing_label(old);
  if (last) give_back(old, whole_pages(old_bytes));
  void *start = (void *)syscall(SYS_mremap, old, old_bytes, bytes, (long)flags, at);
  /* Pages that are moved over an object become a part of it. */
  if (start != MAP_FAILED && at && find(0, (uintptr_t)at)) return start;
  if (start != MAP_FAILED) return resized(old, passing, start, whole_pages(bytes), first);
  if (last) fill(0, (uintptr_t)old, whole_pages(old_bytes), last);
  return start;
}

/* An object is built in storage that belongs to another, which may itself lie in a pool. */
void MODULE(place)(uint32_t origin, uintptr_t start, uint64_t bytes) {
  label former = find(1, start), own = label_for(origin, start);
  log_birth(own);
  int spans_it = former && former != own && find(1, start + bytes - 1) == former;
  if (spans_it && (offset_in(former, start) || find(1, start + bytes + 7) == former)) {
    fill(2, start, bytes, own);
    return;
  }
  /* One of the same extent may be dead, or may have this one as its only member. */
  if (former != own) fill(2, start, bytes, spans_it ? former : 0);
  fill(1, start, bytes, own);
}
