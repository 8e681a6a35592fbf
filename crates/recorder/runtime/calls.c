/* The targets of indirect calls. */

extern void *const MODULE(targets)[], *const MODULE(ifuncs)[];
extern void *MODULE(ifunc_choices)[];
extern const uint64_t MODULE(target_count), MODULE(call_count), MODULE(ifunc_count);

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
  /* Functions may share an address, as memcpy and memmove do. The last names it, since one with
     no instructions has the address of the next. */
  for (uint32_t own = MODULE(target_count); own > 0; own--) {
    uint32_t *number = number_of(MODULE(targets)[own - 1]);
    if (*number) enter_event(&(struct event){SAME_ADDRESS_EVENT, *number - 1, {own - 1}});
    else *number = own;
  }
}

/* The loader is still at work when a resolver returns, so this only keeps its choice. */
void MODULE(resolved)(uint32_t ifunc, void *choice) { MODULE(ifunc_choices)[ifunc] = choice; }

/* The address of an ifunc is that of a stub, which jumps to what its resolver chose. */
static void *through_stub(void *target) {
  for (uint64_t i = 0; i < MODULE(ifunc_count); i++)
    if (MODULE(ifuncs)[i] == target && MODULE(ifunc_choices)[i]) return MODULE(ifunc_choices)[i];
  return target;
}

void MODULE(call)(uint32_t call, void *target) {
  be_started();
  if (!target || LOAD(last_targets[call]) == target) return;
  enter_event(&(struct event){CALL_EVENT, call, {*number_of(through_stub(target))}});
  STORE(last_targets[call], target);
}
