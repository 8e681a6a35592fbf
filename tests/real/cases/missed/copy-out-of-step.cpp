#include <cstring>
struct B { virtual int f() { return 0; } };
struct D : B { int f() override { return 1; } };
struct Source { int kind, size; B *held; B *other; };
struct __attribute__((packed)) Packet { int size; B *held; B *other; };
int main() {
  B plain; D d;
  Source source = {0, 0, &d, &plain};
  Packet packet = {};
  std::memcpy(&packet, &source.size, sizeof packet);
  return packet.held->f() - 1; // runs: D::f
}
