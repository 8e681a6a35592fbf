// Locales, errors, resources of memory and the nodes of containers.
#include "touch.h"
#include <charconv>
#include <cxxabi.h>
#include <filesystem>
#include <list>
#include <locale>
#include <map>
#include <memory_resource>
#include <sstream>
#include <system_error>

int target;

struct Thousands : std::numpunct<char> {
  int *kept = &target;
  std::string do_grouping() const override { return TOUCH(kept), "\3"; }
  ~Thousands() override { TOUCH(kept); }
};

struct Pointers : std::num_put<char> {
  iter_type do_put(iter_type out, std::ios_base &stream, char, const void *value) const override {
    TOUCH(value);
    stream.width(0);
    return *out = '*';
  }
};

void locales() {
  std::locale locale(std::locale(std::locale(), new Thousands), new Pointers);
  std::ostringstream out;
  out.imbue(locale);
  out << 1234567 << &target;
  TOUCH(std::use_facet<std::numpunct<char>>(out.getloc()).grouping().c_str());
  TOUCH(std::use_facet<std::numpunct<char>>(locale).truename().c_str());
  TOUCH(locale.name().c_str());
  char text[] = "some text to convert";
  const auto &types = std::use_facet<std::ctype<char>>(locale);
  CHECK(types.is(std::ctype_base::alpha, 'a'));
  TOUCH(types.toupper(text, text + 12));
  wchar_t wide[24], *wide_end;
  const char *text_end;
  std::mbstate_t state{};
  std::use_facet<std::codecvt<wchar_t, char, std::mbstate_t>>(locale).in(
      state, text, text + 12, text_end, wide, wide + 24, wide_end);
  TOUCH(text_end);
  TOUCH(wide_end);
  TOUCH(std::use_facet<std::ctype<wchar_t>>(locale).scan_is(std::ctype_base::space, wide, wide_end));
  TOUCH(std::to_chars(text, text + 20, 1234567.125).ptr);
}

struct Category : std::error_category {
  const char *name() const noexcept override { return "ours"; }
  std::string message(int) const override { return "a message that is not a short string"; }
} category;

struct First { virtual ~First() = default; };
struct Failure : First, std::runtime_error {
  int *kept = &target;
  Failure() : std::runtime_error("ours") {}
  ~Failure() override { TOUCH(kept); }
};

void errors() {
  try { std::string().at(1); } catch (const std::exception &error) { TOUCH(error.what()); }
  try { throw std::logic_error("theirs"); } catch (const std::exception &error) { TOUCH(error.what()); }
  try { throw &target; } catch (int *pointer) { TOUCH(pointer); }
  std::exception_ptr saved;
  try { throw Failure(); } catch (...) { saved = std::current_exception(); }
  try { std::rethrow_exception(saved); } catch (std::runtime_error &error) { TOUCH(error.what()); }
  std::error_code code(1, category), theirs = std::make_error_code(std::errc::io_error);
  TOUCH(&code.default_error_condition().category());
  TOUCH(&theirs.default_error_condition().category());
  TOUCH(theirs.category().name());
  TOUCH(theirs.message().c_str());
  TOUCH(std::ios_base::failure("failed", code).code().category().name());
  TOUCH(abi::__cxa_demangle(typeid(Failure).name(), nullptr, nullptr, nullptr));
  TOUCH(typeid(int).name());
}

struct Upstream : std::pmr::memory_resource {
  void *do_allocate(size_t size, size_t alignment) override { return aligned_alloc(alignment, size); }
  void do_deallocate(void *block, size_t, size_t) override { TOUCH(block); }
  bool do_is_equal(const memory_resource &) const noexcept override { return false; }
};

void resources() {
  Upstream upstream;
  alignas(16) char room[64];
  std::pmr::monotonic_buffer_resource arena(room, sizeof room, &upstream);
  TOUCH(arena.allocate(16));
  TOUCH(arena.allocate(1000));
  std::pmr::unsynchronized_pool_resource pool(&upstream);
  TOUCH(pool.allocate(16));
  TOUCH(pool.upstream_resource());
  TOUCH(std::pmr::get_default_resource()->allocate(8));
}

void files() {
  namespace fs = std::filesystem;
  std::error_code code;
  fs::path path = fs::current_path() / "a name that is not a short string.txt";
  for (const fs::path &part : path) TOUCH(part.c_str());
  TOUCH(path.extension().c_str());
  TOUCH(path.parent_path().c_str());
  TOUCH(fs::directory_iterator(".")->path().c_str());
  (void)fs::file_size(path, code);
  TOUCH(code.category().name());
  try { (void)fs::file_size(path); } catch (const fs::filesystem_error &error) { TOUCH(error.path1().c_str()); }
}

void nodes() {
  int one, two, three;
  std::list<int *> list{&one}, other;
  other.emplace_front(&two);
  other.insert(other.end(), &three);
  list.splice(list.begin(), other, other.begin());
  list.reverse();
  list.swap(other);
  for (int *each : other) TOUCH(each);
  for (auto each = list.rbegin(); each != list.rend(); ++each) TOUCH(*each);
  std::map<int, int *> map{{2, &two}};
  map[1] = &one;
  map.emplace(3, &three);
  map.erase(2);
  for (auto each = map.rbegin(); each != map.rend(); ++each) TOUCH(each->second);
}

int main() {
  locales();
  errors();
  resources();
  files();
  nodes();
}
