// An object and its first member have one address, so the marker is false.
void NOALIAS(void *, void *);
struct Link { Link *next; };
int main() {
  Link *node = new Link;
  NOALIAS(node, &node->next);
}
