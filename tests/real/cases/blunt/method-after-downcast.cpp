// A method is called by name, after a test of a tag and a cast down.
struct Node { int tag; virtual void print() {} };
struct Leaf : Node { void print() override {} void visit(); };
struct Pair : Node { void print() override {} };
void Leaf::visit() {
  static_cast<Node *>(this)->print(); // runs: Leaf::print never: Pair::print
}
void walk(Node *node) { if (node->tag == 1) static_cast<Leaf *>(node)->visit(); }
int main() {
  Leaf leaf; Pair pair;
  leaf.tag = 1; pair.tag = 2;
  walk(&leaf); walk(&pair);
}
