// The address of a member of a struct that overhangs its object is the object's end.
static void found(void) {}
struct record { long first, second; void (*hook)(void); };
struct view { char gap[16], member; };
static void *move(char *from, long bytes) { return from + bytes; }
int main(void) {
  struct record record = {0, 0, found};
  struct view *view = (struct view *)&record.second;
  (*(void (**)(void))move(&view->member, -8))(); // runs: found
}
