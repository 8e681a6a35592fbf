// The receiver is thrown out of a frame, past a store.
struct B { virtual int f() = 0; };
struct Y : B { int f() override { return 1; } };
struct Z : B { int f() override { return 2; } };
B *g;
void leave() { g = new Y; throw g; }
int main() { try { leave(); g = new Z; } catch (B *caught) { caught->f(); } }
