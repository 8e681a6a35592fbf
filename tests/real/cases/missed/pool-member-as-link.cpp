// A member of an object in a pool is read by its offset in the storage.
#include <new>
using Hook = void (*)();
static void found() {}
struct Node { virtual void visit() {} Hook hook = nullptr; };
alignas(16) static char storage[256];
static long used;
static void *take(long bytes) { used += bytes; return storage + (used - bytes); }
int main() {
  Node *node = new (take(sizeof(Node))) Node;
  node->hook = found;
  long offset = used - 8;
  (*(Hook *)(storage + offset))(); // runs: found
}
