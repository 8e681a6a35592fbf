// The list of free blocks passes through the headers of dead objects.
#include <new>
struct S { virtual int f() = 0; virtual ~S() {} };
struct A : S { int f() override { return 0; } };
struct C : S { int f() override { return 1; } };
struct Pool {
  char *next = new char[4096];
  void *free = nullptr;
  void *take() {
    if (void *block = free) { free = *(void **)block; return block; }
    return (next += 16) - 16;
  }
  void give(void *block) { *(void **)block = free; free = block; }
};
static void drop(Pool &pool, S *dead) { dead->~S(); pool.give(dead); }
int main() {
  Pool pool;
  drop(pool, new (pool.take()) C);
  S *a = new (pool.take()) A;
  int result = a->f(); // runs: A::f never: C::f
  drop(pool, a);
  return result;
}
