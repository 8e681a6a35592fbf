/* The object and the word that each load and store touches. */

/* For each origin, where its layout is in `layouts`, or 0 if its words are to stay as they are.
   A layout is its words, whether it repeats, its number of arrays, and each of those. */
extern const uint32_t MODULE(layout_of)[], MODULE(layouts)[];
extern const uint64_t MODULE(access_count);

struct layout {
  uint32_t words, repeats, array_count;
  struct { uint32_t start, stride, count; } arrays[];
};

/* No object lies here, so such an access is about to end the run. */
enum { NULL_PAGE = 4096 };

/* What each access touched last, which is nearly always what it touches next. */
static uint64_t *last_touched;

/* The elements of an array are one to the analyses, so they make one event. */
static inline uint32_t folded_word(uint32_t origin, uint64_t offset) {
  uint64_t word = offset >> GRANULE;
  if (MODULE(layout_of)[origin]) {
    const struct layout *layout = (const void *)&MODULE(layouts)[MODULE(layout_of)[origin]];
    if (layout->words <= 1) return 0;
    if (layout->repeats && word >= layout->words) word %= layout->words;
    for (uint32_t i = 0; i < layout->array_count && layout->arrays[i].start <= word; i++) {
      uint64_t inside = word - layout->arrays[i].start, stride = layout->arrays[i].stride;
      if (inside < stride * layout->arrays[i].count) word -= inside - inside % stride;
    }
  }
  return word < UINT32_MAX ? word : UINT32_MAX;
}

void MODULE(access)(uint32_t access, uintptr_t address) {
  if (address < NULL_PAGE) return;
  be_started();
  struct event event = {ACCESS_EVENT, access, {0}};
  uint64_t summary = 1;
  label objects[LAYERS];
  for (int layer = 0, layers = objects_at(address, objects); layer < layers; layer++) {
    if (!objects[layer]) continue;
    uint32_t origin = origin_of(objects[layer]), word = folded_word(origin, offset_in(objects[layer], address));
    event.values[2 * layer] = origin;
    event.values[2 * layer + 1] = word;
    uint64_t both = (uint64_t)origin << 32 | word;
    summary += layer ? scramble(both + ((uint64_t)layer << 60)) : both;
  }
  if (LOAD(last_touched[access]) == summary) return;
  enter_event(&event);
  STORE(last_touched[access], summary);
}

/* A copy of no bytes touches nothing, and its pointers may lead anywhere. */
void MODULE(access_range)(uint32_t access, uintptr_t address, uint64_t bytes) {
  if (bytes) MODULE(access)(access, address);
}
