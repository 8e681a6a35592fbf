// A naked function returns, though its body ends in `unreachable`.
__attribute__((naked)) static void nothing(void) { __asm__("ret"); }
static void hello(void) {}
int main(void) {
  void (*f)(void) = hello;
  nothing();
  f();
}
