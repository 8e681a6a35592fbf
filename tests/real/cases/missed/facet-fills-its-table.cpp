// The library has a facet write into the facet's own table.
#include <locale>
#include <sstream>
static void found() {}
static void (*next)();
struct Widening : std::ctype<char> {
  const char *do_widen(const char *from, const char *end, char *to) const override {
    while (from != end) *to++ = *from++;
    next = found;
    return end;
  }
};
int main() {
  std::ostringstream out;
  out.imbue(std::locale(std::locale::classic(), new Widening));
  std::use_facet<std::num_put<char>>(out.getloc()).put(out.rdbuf(), out, '+', 123L);
  next(); // runs: found
}
