// A cursor of bytes leaves an array from its last element.
struct Record { long tag; char name[16]; int (*step)(void); };
static int one(void) { return 0; }
int main(void) {
  struct Record record;
  record.step = one;
  char *at = record.name;
  at += 8;
  at += 8;
  return (*(int (**)(void))at)(); // runs: one
}
