// An allocator with a narrow `size_type` moves a short string's buffer off its word.
#include <string>
template <class T> struct Narrow : std::allocator<T> {
  using size_type = unsigned;
  template <class U> struct rebind { using other = Narrow<U>; };
};
static void found() {}
int main() {
  std::basic_string<char, std::char_traits<char>, Narrow<char>> text("fourteen bytes");
  void (*next)() = text[13] == 's' ? found : nullptr;
  next(); // runs: found
}
