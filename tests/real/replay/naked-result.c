// The assembly of a naked function takes its arguments and returns its result.
int x, y;
__attribute__((naked)) static int *same(int *p) { __asm__("mov %rdi, %rax; ret"); }
int main(void) {
  *same(&x) = 1;
}
