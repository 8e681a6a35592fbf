struct B { virtual int f() { return 0; } };
struct D : B { int f() override { return 1; } };
struct Node { bool is_leaf = false; virtual ~Node() {} };
struct Leaf : Node { B *value; B *get() { return value; } };
struct Branch : Node { B *other; };
int main() {
  B plain; D d; Leaf leaf; Branch branch;
  leaf.is_leaf = true;
  leaf.value = &d;
  branch.other = &plain;
  Node *all[] = {&leaf, &branch};
  for (Node *node : all)
    if (node->is_leaf)
      static_cast<Leaf *>(node)->get()->f(); // runs: D::f never: B::f
}
