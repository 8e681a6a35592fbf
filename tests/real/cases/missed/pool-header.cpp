// An object in a pool reads what the pool wrote in front of it.
#include <new>
static int one() { return 0; }
using Step = int (*)();
struct A { virtual int f() { return ((Step *)this)[-1](); } }; // runs: one
struct Pool {
  char *next = new char[4096];
  void *take(unsigned long size) { *(Step *)next = one; next += size + 8; return next - size; }
};
int main() {
  Pool pool;
  return (new (pool.take(sizeof(A))) A)->f();
}
