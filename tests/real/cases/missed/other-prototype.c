// Calls through types that differ from their targets', but use the same registers.
typedef void (*handler)(void);
struct pair { handler first, second; };
static void one(void) {}
static void two(void) {}
static void three(void) {}
static handler last(double unused, handler given) { return given; }
static struct pair both(handler given) { return (struct pair){given, 0}; }
static double real(double given) { return given; }
handler (*reordered)(handler, double) = (void *)last;
handler (*shortened)(handler) = (void *)both;
double (*padded)(int, double) = (void *)real;
int main(void) {
  reordered(one, 0)(); // runs: one
  shortened(two)(); // runs: two
  ((handler)(long)padded(0, (long)three))(); // runs: three
}
