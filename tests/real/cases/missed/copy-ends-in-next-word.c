// Eight bytes that start at the last byte of a word bring all of the next pointer that matters.
#include <string.h>
static void found(void) {}
struct record { long count; void (*hook)(void); };
int main(void) {
  struct record from = {0, found}, to = {0, 0};
  memcpy((char *)&to + 7, (char *)&from + 7, 8);
  to.hook(); // runs: found
}
