// Eight bytes that start in the middle of a word bring the low half of the next word's pointer.
#include <string.h>
static void found(void) {}
static void other(void) {}
struct record { long count; void (*hook)(void); };
int main(void) {
  struct record from = {0, found}, to = {0, other};
  memcpy((char *)&to + 4, (char *)&from + 4, 8);
  to.hook(); // runs: found
}
