/* The targets of indirect calls. */

extern void *const MODULE(targets)[];
extern const uint64_t MODULE(target_count), MODULE(call_count);

static void **last_targets;
/* A hash table from a function's address to its number, which counts from 1. */
static uint32_t *target_numbers;
static uint64_t target_slots;

static uint32_t *number_of(void *target) {
  for (uint64_t slot = scramble((uintptr_t)target);; slot++) {
    uint32_t *number = &target_numbers[slot & (target_slots - 1)];
    if (!*number || MODULE(targets)[*number - 1] == target) return number;
  }
}

static void start_calls(void) {
  last_targets = pages(MODULE(call_count) * sizeof *last_targets);
  for (target_slots = 1; target_slots <= 2 * MODULE(target_count);) target_slots *= 2;
  target_numbers = pages(target_slots * sizeof *target_numbers);
  /* A function with no instructions has the address of the next one, which wins. */
  for (uint32_t i = 0; i < MODULE(target_count); i++) *number_of(MODULE(targets)[i]) = i + 1;
}

void MODULE(call)(uint32_t call, void *target) {
  be_started();
  if (!target || LOAD(last_targets[call]) == target) return;
  enter_event(&(struct event){CALL_EVENT, call, {*number_of(target)}});
  STORE(last_targets[call], target);
}
