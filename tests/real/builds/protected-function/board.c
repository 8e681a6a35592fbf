// The library's own call gets its protected function, though the program exports one of that name.
typedef int (*driver)(void);
static int fast(void) { return 2; }
__attribute__((visibility("protected"))) driver choose_driver(void) { return fast; }
int board_speed(void) {
  return choose_driver()(); // runs: fast
}
