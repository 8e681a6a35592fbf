// The call comes after a jump out of a frame.
struct B { virtual int f() = 0; };
struct Y : B { int f() override { return 1; } };
struct Z : B { int f() override { return 2; } };
#include <csetjmp>
std::jmp_buf env; B *g;
void leave() { g = new Y; std::longjmp(env, 1); }
int main() { g = new Z; if (setjmp(env)) return g->f(); leave(); }
