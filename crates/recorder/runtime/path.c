/* The path of the runs: each step in the order in which it was taken, on any thread. It is a file of
   its own, which src/path/read.rs reads. A step is a head of two words and then what its kind has.

   A step's position is its number, and a frame has the number of the step that entered it. */

extern const char MODULE(path_file)[];
extern const uint64_t MODULE(most_steps);

static struct path {
  uint64_t steps, words, threads;
  uint64_t log[];
} *path;

static __thread uint32_t own_thread, fork_step;
/* Any thread of this process that has taken a step. */
static uint32_t some_thread;

enum { HEAD_WORDS = 2 };
struct step { uint64_t kind, count, words[MOST_STEP_WORDS - HEAD_WORDS]; };

/* Gives its number, or 0 once the path is full. */
static uint32_t log_step(const struct step *step, uint32_t frame, uint32_t place) {
  if (!own_thread) {
    own_thread = __atomic_add_fetch(&path->threads, 1, __ATOMIC_RELAXED);
    log_step(&(struct step){START_STEP, 0}, 0, LOAD(some_thread));
    if (!LOAD(some_thread)) STORE(some_thread, own_thread);
  }
  if (__atomic_fetch_add(&path->steps, 1, __ATOMIC_RELAXED) >= MODULE(most_steps)) return 0;
  uint64_t position = __atomic_fetch_add(&path->words, HEAD_WORDS + step->count, __ATOMIC_ACQ_REL);
  uint64_t *entered = &path->log[position];
  /* A kill, or a handler that jumps, may cut this short. The reader passes over what is left. */
  STORE(entered[0], step->count << 8 | UNFINISHED_STEP);
  __atomic_signal_fence(__ATOMIC_SEQ_CST);
  for (uint64_t i = 0; i < step->count; i++) entered[HEAD_WORDS + i] = step->words[i];
  entered[1] = (uint64_t)own_thread << 32 | frame;
  STORE(entered[0], (uint64_t)place << 32 | step->count << 8 | step->kind);
  return position + 1;
}

static uint32_t log_word(uint64_t kind, uint32_t frame, uint32_t place, uint64_t count, uint64_t word) {
  be_started();
  if (LOAD(path->steps) > MODULE(most_steps)) return 0;
  struct step step;
  step.kind = kind, step.count = count, step.words[0] = word;
  return log_step(&step, frame, place);
}

uint32_t MODULE(step_enter)(uint32_t function) { return log_word(ENTER_STEP, 0, function, 0, 0); }
void MODULE(step_block)(uint32_t frame, uint32_t block) { log_word(BLOCK_STEP, frame, block, 0, 0); }
void MODULE(step_leave)(uint32_t frame, uint32_t at) { log_word(LEAVE_STEP, frame, at, 0, 0); }
void MODULE(step_returned)(uint32_t frame, uint32_t at) { log_word(RETURNED_STEP, frame, at, 0, 0); }

void MODULE(step_call)(uint32_t frame, uint32_t at, void *target) {
  log_word(CALL_STEP, frame, at, !!target, target ? *number_of(through_stub(target)) : 0);
}

static void log_birth(label object) { log_word(BIRTH_STEP, 0, 0, 1, object); }

static void log_resize(label from, label to, label passing) {
  if (path && from) log_step(&(struct step){RESIZE_STEP, 3, {from, to, passing}}, 0, 0);
}

/* An address with the number of layers in its top byte, and then the label in each. */
static void add_location(struct step *step, uintptr_t address) {
  uint64_t layers = objects_at(address, &step->words[step->count + 1]);
  step->words[step->count] = layers << 56 | (address & (UINT64_MAX >> 8));
  step->count += 1 + layers;
}

/* The second address is a copy's source, or the value, which comes with the byte before it. */
static void log_access(uint64_t kind, uint32_t frame, uint32_t at, uintptr_t address, uint64_t bytes, int more,
                       uintptr_t second) {
  if (LOAD(path->steps) > MODULE(most_steps)) return;
  struct step step;
  /* An access of null is about to end the run. */
  step.kind = kind, step.count = 1, step.words[0] = address < NULL_PAGE ? 0 : bytes;
  add_location(&step, address);
  /* A value may be a function, whose number goes beside its length. */
  if (more == 2 && second >= NULL_PAGE) step.words[0] |= (uint64_t)*number_of((void *)second) << 32;
  for (int i = 0; i < more; i++) add_location(&step, second - i);
  log_step(&step, frame, at);
}

#define ACCESS uint32_t frame, uint32_t at, uintptr_t address, uint64_t bytes
void MODULE(step_load)(ACCESS) { log_access(LOAD_STEP, frame, at, address, bytes, 0, 0); }
void MODULE(step_store)(ACCESS) { log_access(STORE_STEP, frame, at, address, bytes, 0, 0); }
void MODULE(step_load_word)(ACCESS, uint64_t value) { log_access(LOAD_STEP, frame, at, address, bytes, 2, value); }
void MODULE(step_store_word)(ACCESS, uint64_t value) { log_access(STORE_STEP, frame, at, address, bytes, 2, value); }
void MODULE(step_load_pointer)(ACCESS, uintptr_t value) {
  log_access(POINTER_LOAD_STEP, frame, at, address, bytes, 2, value);
}
void MODULE(step_store_pointer)(ACCESS, uintptr_t value) {
  log_access(POINTER_STORE_STEP, frame, at, address, bytes, 2, value);
}
void MODULE(step_copy)(ACCESS, uintptr_t source) {
  log_access(COPY_STEP, frame, at, address, source < NULL_PAGE ? 0 : bytes, 1, source);
}
void MODULE(step_update)(ACCESS, uint32_t is_early) {
  log_access(is_early ? EARLY_UPDATE_STEP : UPDATE_STEP, frame, at, address, bytes, 0, 0);
}

static void before_fork(void) { fork_step = log_word(FORKING_STEP, 0, 0, 0, 0); }

static void in_child(void) {
  some_thread = own_thread = __atomic_add_fetch(&path->threads, 1, __ATOMIC_RELAXED);
  log_word(FORKED_STEP, 0, fork_step, 0, 0);
}

/* Around `_Fork`, which runs no handlers. */
void MODULE(step_forking)(void) { before_fork(); }
void MODULE(step_forked)(uint64_t child) { if (!child) in_child(); }

static void start_path(void) {
  path = map_file(MODULE(path_file), sizeof *path + MODULE(most_steps) * MOST_STEP_WORDS * sizeof *path->log);
  /* The first handlers to be registered run last before a fork, and first after it. */
  if (pthread_atfork(before_fork, NULL, in_child)) give_up();
}
