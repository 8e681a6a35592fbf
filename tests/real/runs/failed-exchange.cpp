// The exchange fails, and the model has it as a store.
struct B { virtual int f() = 0; };
struct Y : B { int f() override { return 1; } };
struct Z : B { int f() override { return 2; } };
B *g; int main(int c, char**) { g = new Y; B *e = 0; __atomic_compare_exchange_n(&g, &e, (B*)new Z, 0, 5, 5); g->f(); }
