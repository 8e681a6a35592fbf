// A pointer in a packed struct is copied between places that lie differently in their words.
#include <string.h>
struct __attribute__((packed)) Entry { char kind[5]; int (*step)(void); char rest[3]; };
struct __attribute__((packed)) Late { char lead[7]; struct Entry entry; };
static int one(void) { return 0; }
static void move(void *to, const void *from) { memcpy(to, from, sizeof(struct Entry)); }
int main(void) {
  struct Entry early;
  struct Late late;
  early.step = one;
  move(&late.entry, &early);
  return late.entry.step(); // runs: one
}
