// An object that is built in a pool has the bytes of its storage.
#include <new>
struct Shape { Shape *next; virtual void draw() {} };
struct Pool {
  char *storage = new char[256];
  void *take() { return storage; }
};
void both(Shape *shape, char *bytes) { shape->next = nullptr; bytes[8] = 0; } // conflict
int main() {
  Pool *pool = new Pool;
  Shape *shape = new (pool->take()) Shape;
  shape->draw();
  both(shape, static_cast<char *>(pool->take()));
}
