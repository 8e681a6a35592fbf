// The characters of a string of wide integers may be pointers.
#include <string>
struct S { virtual int f() { return 0; } };
int main() {
  unsigned long words[2] = {0, (unsigned long)new S}, text[2];
  std::char_traits<unsigned long>::copy(text, words, 2);
  return ((S *)text[1])->f(); // runs: S::f
}
