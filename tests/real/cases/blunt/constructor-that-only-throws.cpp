// The derived class's vptr is stored only in a block that nothing leads to.
struct Base { virtual int id() { return 1; } [[gnu::always_inline]] inline Base(); };
struct Derived : Base { int id() override { return 2; } };
static Base *seen;
static void visit() {
  seen->id(); // runs: Base::id never: Derived::id
}
inline Base::Base() { seen = this; visit(); throw 1; }
int main() {
  try { Derived made; } catch (int) {}
}
