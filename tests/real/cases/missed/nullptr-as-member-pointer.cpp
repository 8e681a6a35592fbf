// A thrown `nullptr` is caught as a pointer to a member, which the runtime keeps in its own memory.
// observe: pointers
struct Point { int x; };
int main() {
  try { throw nullptr; } catch (int Point::*member) { return member != nullptr; }
}
