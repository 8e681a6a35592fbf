typedef int (*driver)(void);
int board_speed(void);
static int generic(void) { return 1; }
driver choose_driver(void) { return generic; }
int main(void) { return board_speed() != 2; }
