// An object that starts with a pointer to a member pointer passes through the same `void *`.
struct Widget { virtual void draw() {} void helper() {} };
struct Holder { void (Widget::**member)(); };
static void *pass(void *any) { return any; }
int main() {
  Widget widget;
  auto member = &Widget::helper;
  Holder holder{&member};
  pass(&holder);
  static_cast<Widget *>(pass(&widget))->draw(); // runs: Widget::draw never: Widget::helper
}
