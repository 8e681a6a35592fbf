// The address of a member of a struct that overhangs a pointer variable is that variable's end.
static void found(void) {}
struct view { char gap[8], member; };
static void *move(char *from, long bytes) { return from + bytes; }
static char *member_of(struct view *view) { return &view->member; }
int main(void) {
  void (*hook)(void) = found;
  (*(void (**)(void))move(member_of((struct view *)&hook), -8))(); // runs: found
}
