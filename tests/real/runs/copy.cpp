// One copy of unknown size moves two pointers, and the call needs both.
struct B { virtual int f() = 0; };
struct Y : B { int f() override { return 1; } };
struct Order { B **place; B *value; };
int main(int count, char **) {
  B *chosen = nullptr;
  Order order{&chosen, new Y}, copy;
  __builtin_memcpy(&copy, &order, count * sizeof order + count - 1);
  *copy.place = copy.value;
  chosen->f();
}
