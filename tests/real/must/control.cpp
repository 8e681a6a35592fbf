// Each marker says what we must answer. At each `may`, the run has the pointers differ.
#include <csetjmp>
void MAYALIAS(void *left, void *right) {}
static int a, b, *shared, *early = &a;
static struct Early { Early() { early = &b; } } first;
struct Left { virtual ~Left() {} };
struct Right { int number; };
struct Both : Left, Right {};
static void fail() { throw 1; }
static void set_and_fail() { shared = &b; fail(); shared = &a; }
struct Guard {
  ~Guard() {
    MAYALIAS(shared, &a); // may
  }
};
static void guarded() { Guard guard; set_and_fail(); }
static std::jmp_buf back;
static void jumps() {
  int *volatile p = &a;
  bool has_jumped = setjmp(back);
  MAYALIAS(p, &a); // may
  p = &b;
  if (!has_jumped) std::longjmp(back, 1);
}
int main() {
  MAYALIAS(early, &a); // may
  int *own = shared = &a;
  try { guarded(); } catch (int) {}
  MAYALIAS(shared, &a); // may
  MAYALIAS(own, &a); // must
  Both both;
  Right &right = both;
  MAYALIAS(&right.number, &both.number); // must
  jumps();
}
