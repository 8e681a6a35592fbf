// Arrays, arrays of structs on the heap, and walks from either end.
#include "shapes.h"
#include <cstdlib>
struct Pair { Shape *left, *right; };
struct Holder { Shape *many[4]; char name[11]; short codes[3]; Shape *one; };
Shape *table[3];
int main(int argc, char **) {
  Pair *pairs = new Pair[argc + 3];
  pairs[2].left = new Triangle;
  pairs[2].right = new Square;
  (pairs + argc + 1)->left->sides(); // exact
  Pair *raw = (Pair *)malloc(sizeof(Pair));
  raw->right = new Pentagon;
  raw = (Pair *)realloc(raw, (argc + 7) * sizeof(Pair));
  raw[5].left = new Hexagon;
  raw[0].right->sides(); // exact
  raw[argc + 4].left->sides(); // exact
  Holder h;
  h.many[argc & 3] = new Triangle;
  h.one = new Square;
  h.many[1]->sides(); // exact
  h.one->sides(); // exact
  table[2] = new Hexagon;
  Shape **end = table + 3;
  end[-1]->sides(); // exact
  Shape *sized[argc + 1];
  sized[1] = new Pentagon;
  sized[argc]->sides(); // exact
}
