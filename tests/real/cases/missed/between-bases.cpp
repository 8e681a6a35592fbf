// A call after one base is built and before the class replaces its vtable.
struct First;
First *known;
struct First { First() { known = this; } virtual int f() { return 0; } };
struct Second { Second(int) {} };
static int ask() { return known->f(); } // runs: First::f
struct Both : First, Second { Both() : First(), Second(ask()) {} int f() override { return 1; } };
int main() { Both both; }
