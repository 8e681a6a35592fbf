// One member of a union has a struct across the end of another member's array.
typedef int (*Step)(void);
struct Inner { long tag; Step step; };
union Value {
  struct { long first, keys[2]; Step step; long rest; } wide;
  struct { long first, second; struct Inner inner; } nested;
};
static int one(void) { return 0; }
static void set(struct Inner *inner) { inner->step = one; }
int main(void) {
  union Value value;
  set(&value.nested.inner);
  return value.wide.step(); // runs: one
}
