// An inline constructor delegates to the library's, which is the only one to store a vptr.
// flags: -std=c++17
// observe: pointers
#include <memory_resource>
int main() {
  std::pmr::unsynchronized_pool_resource pool;
  std::pmr::memory_resource *resource = &pool;
  *static_cast<long *>(resource->allocate(8, 8)) = 1;
}
