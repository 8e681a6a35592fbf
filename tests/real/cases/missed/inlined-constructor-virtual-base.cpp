// An inlined constructor of a class with a virtual base reads its vptr from the table of vtables itself.
static void visit();
struct Root { virtual int id() = 0; };
struct Middle *seen;
struct Middle : virtual Root {
  int id() override { return 1; }
  [[gnu::always_inline]] Middle() { seen = this; visit(); }
};
struct Leaf : Middle { int id() override { return 2; } };
static void visit() {
  seen->id(); // runs: Middle::id
}
int main() { Leaf leaf; }
