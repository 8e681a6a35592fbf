// Receivers with no visible allocation: no model has this signature, and assembly hides all.
#include "shapes.h"
extern "C" long tsearch(const void *, void **, int (*)(const void *, const void *));
static int compare(const void *a, const void *b) { return ((Shape *)a)->sides() - ((Shape *)b)->sides(); } // open
int main() {
  void *root = nullptr;
  Shape *triangle = new Triangle, *square = new Square, *kept = new Pentagon;
  tsearch(triangle, &root, compare);
  (*(Shape **)tsearch(square, &root, compare))->sides(); // open
  Shape *laundered, *hexagon = new Hexagon;
  asm("" : "=r"(laundered) : "0"(hexagon));
  laundered->sides(); // open
  kept->sides(); // exact
}
