// The characters of a string of wide integers may be pointers.
#include <string>
struct S { virtual int f() { return 0; } };
int main() {
  unsigned long words[2] = {0, (unsigned long)new S};
  std::basic_string<unsigned long> text(words, 2);
  return ((S *)text[1])->f(); // runs: S::f
}
