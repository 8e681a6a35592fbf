// The library links a node into a tree, and the program finds it from the header.
#include <map>
struct B { virtual int f() = 0; };
struct Y : B { int f() override { return 1; } };
int main() {
  std::_Rb_tree_header tree;
  struct Node : std::_Rb_tree_node_base { B *value; } node;
  node.value = new Y;
  std::_Rb_tree_insert_and_rebalance(true, &node, &tree._M_header, tree._M_header);
  static_cast<Node *>(tree._M_header._M_left)->value->f();
}
