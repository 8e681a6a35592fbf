// A short string of wide integers lies in its own bytes, where the program may read it.
#include <string>
static void found() {}
int main() {
  std::basic_string<unsigned long> text;
  text.push_back((unsigned long)found);
  ((void (**)())&text)[2](); // runs: found
}
