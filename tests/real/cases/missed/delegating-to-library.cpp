#include <memory_resource>
#include <new>
// flags: -std=c++17
struct B { virtual int f() { return 0; } };
struct D : B { int f() override { return 1; } };
int main() {
  D d;
  std::pmr::unsynchronized_pool_resource pool;
  std::pmr::memory_resource *resource = &pool;
  B **cell = new (resource->allocate(8, 8)) B *(&d);
  return (*cell)->f() - 1; // runs: D::f
}
