// A class with a virtual base and no virtual function has a vptr to the end of its vtable.
static void found() {}
struct Base { void (*hook)() = found; };
struct Derived : virtual Base {};
int main() {
  Derived object, *pointer = &object;
  pointer->hook(); // runs: found
}
