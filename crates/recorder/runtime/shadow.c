/* The object at each address: a radix tree over granules of 8 bytes.

   A slot at any level is empty, leads to a node, or is a *label* for all that lies under it, so a
   large object costs little. A label has an object's origin and the low bits of its start. An
   empty slot means library memory.

   The first of the layers has the objects. Bytes that belong to two objects at once, as those
   built in a pool do, have the others in the later layers. */

enum { GRANULE = 3, NODE_BITS = 9, ROOT_SHIFT = 3 * NODE_BITS, ROOT_BITS = 18 };
enum { NODE_SLOTS = 1 << NODE_BITS, CHUNK_NODES = 1024, MOST_CHUNKS = 1 << 16 };
enum { START_BITS = 63 - ORIGIN_BITS };
#define START_MASK ((UINT64_C(1) << START_BITS) - 1)

typedef uint64_t label;

static uint64_t roots[LAYERS][1 << ROOT_BITS];
/* Whether any layer but the first has been written. */
static int has_layers;

static label label_for(uint32_t origin, uintptr_t start) {
  return origin ? (uint64_t)origin << (START_BITS + 1) | (start & START_MASK) << 1 | 1 : 0;
}

static uint32_t origin_of(label object) { return object >> (START_BITS + 1); }

static uint64_t offset_in(label object, uintptr_t address) {
  return (address - (object >> 1)) & START_MASK;
}

static int is_node(uint64_t slot) { return slot && !(slot & 1); }

static inline label find(int layer, uintptr_t address) {
  uint64_t granule = address >> GRANULE;
  uint64_t slot = LOAD(roots[layer][granule >> ROOT_SHIFT & ((1 << ROOT_BITS) - 1)]);
  for (int shift = ROOT_SHIFT - NODE_BITS; shift >= 0 && is_node(slot); shift -= NODE_BITS)
    slot = LOAD(((uint64_t *)slot)[granule >> shift & (NODE_SLOTS - 1)]);
  return slot;
}

/* The label of the object that holds an address in each layer. Gives how many layers it set. */
static inline int objects_at(uintptr_t address, label objects[LAYERS]) {
  int layers = LOAD(has_layers) ? LAYERS : 1;
  for (int layer = 0; layer < layers; layer++) {
    label object = find(layer, address);
    uint64_t offset = offset_in(object, address);
    /* An object that holds this frame too was given to the system as a stack. What lies on it and
       is no local is the system's: variadic arguments, or the details of a signal. */
    if (object && address - (uintptr_t)__builtin_frame_address(0) <= offset) return layer;
    /* The address may lie just before an object that starts inside its granule. */
    objects[layer] = offset > START_MASK - (1 << GRANULE) ? 0 : object;
  }
  return layers;
}

#ifdef PATH
static void log_birth(label object);
static void log_resize(label from, label to, label passing);
#else
#define log_birth(object) (void)0
#define log_resize(from, to, passing) (void)0
#endif

/* Nodes are never freed, so readers need no lock. */
static uint64_t *new_node(void) {
  static uint64_t *chunks[MOST_CHUNKS], nodes;
  uint64_t number = __atomic_fetch_add(&nodes, 1, __ATOMIC_RELAXED), index = number / CHUNK_NODES;
  if (index >= MOST_CHUNKS) give_up();
  uint64_t *chunk = LOAD(chunks[index]);
  if (!chunk) {
    uint64_t *own = pages(CHUNK_NODES * NODE_SLOTS * sizeof *own);
    if (SWAP_IF(chunks[index], chunk, own)) chunk = own;
  }
  return chunk + number % CHUNK_NODES * NODE_SLOTS;
}

/* The node under a slot, made from its label if need be. */
static uint64_t *split(uint64_t *slot) {
  uint64_t held = LOAD(*slot);
  while (!is_node(held)) {
    uint64_t *node = new_node();
    for (int i = 0; held && i < NODE_SLOTS; i++) node[i] = held;
    if (SWAP_IF(*slot, held, (uint64_t)node)) return node;
  }
  return (uint64_t *)held;
}

static void fill_granules(uint64_t *slots, int shift, uint64_t first, uint64_t last, label object) {
  if (shift == 0) {
    for (; first <= last; first++) STORE(slots[first & (NODE_SLOTS - 1)], object);
    return;
  }
  uint64_t below = (UINT64_C(1) << shift) - 1;
  uint64_t mask = shift == ROOT_SHIFT ? (1 << ROOT_BITS) - 1 : NODE_SLOTS - 1;
  for (uint64_t end; first <= last; first = end + 1) {
    end = (first | below) < last ? first | below : last;
    uint64_t *slot = &slots[first >> shift & mask], held = LOAD(*slot);
    if (!is_node(held) && end - first == below) STORE(*slot, object);
    else if (held != object) fill_granules(split(slot), shift - NODE_BITS, first, end, object);
  }
}

static void fill(int layer, uintptr_t start, size_t bytes, label object) {
  if (!bytes || (layer && !object && !LOAD(has_layers))) return;
  if (layer && !LOAD(has_layers)) STORE(has_layers, 1);
  fill_granules(roots[layer], ROOT_SHIFT, start >> GRANULE, (start + bytes - 1) >> GRANULE, object);
}

/* Makes the bytes one object and nothing else, or with no origin, library memory. */
static void claim(uintptr_t start, size_t bytes, uint32_t origin) {
  for (int layer = 0; layer < LAYERS; layer++)
    fill(layer, start, bytes, layer ? 0 : label_for(origin, start));
}

static void forget(uintptr_t start, size_t bytes) { claim(start, bytes, 0); }
