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
  packet.held->f(); // runs: D::f

  Packet in_pieces = {};
  std::memcpy(&in_pieces, &source.size, 8);
  std::memcpy((char *)&in_pieces + 8, (char *)&source + 12, 12);
  return in_pieces.held->f() - 1; // runs: D::f
}
