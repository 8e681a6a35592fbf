// The default handler of `terminate` calls `what()`.
#include <cstdlib>
#include <exception>
static void leave() { std::exit(0); }
struct Failure : std::exception {
  void (*report)() = leave;
  const char *what() const noexcept override {
    report(); // runs: leave
    return "";
  }
};
int main() { throw Failure(); }
