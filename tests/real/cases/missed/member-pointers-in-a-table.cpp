// Clang stores these constants a word at a time.
struct First { virtual int pad() { return 0; } };
struct Second { virtual int skip() { return 0; } virtual int run() { return 0; } };
struct Both : First, Second {};
int main() {
  Both both;
  int (Both::*methods[])() = {&Second::run, &Second::run};
  return (both.*methods[1])(); // runs: Second::run
}
