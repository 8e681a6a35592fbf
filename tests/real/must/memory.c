// Each marker says what we must answer. At each `may`, the run has the pointers differ.
#include <stdlib.h>
#include <string.h>
void MAYALIAS(void *left, void *right) {}
struct pair { int *first, *second; };
static int a, b, *initial = &a, *changed = &a;
static void swap(int **p, int **q) { int *t = *p; *p = *q; *q = t; }
static void change(void) { changed = &b; }
static void (*hook)(void) = change;
static void same_in_each_call(int *p, int *q) {
  MAYALIAS(p, q); // must
}
static void apart_in_one_call(int *p, int *q) {
  MAYALIAS(p, q); // may
}
static void also_by_pointer(int *p, int *q) {
  MAYALIAS(p, q); // may
}
static void recursive(int *p, int *q, int depth) {
  MAYALIAS(p, q); // may
  if (depth) recursive(p, &b, depth - 1);
}
static void overwrite(int **p, int **q) {
  int *one = &a;
  *p = one;
  *q = &b;
  MAYALIAS(*p, one); // may
}
static void (*through)(int *, int *) = also_by_pointer;
static void (*overwriter)(int **, int **) = overwrite;
int main(int count, char **words) {
  MAYALIAS(initial, &a); // must
  int *p = &a, *q = &b, *r = 0;
  swap(&p, &q);
  MAYALIAS(q, &a); // must
  struct pair *heap = malloc(sizeof *heap), *other = malloc(sizeof *other);
  heap->first = p;
  heap->second = q;
  other->first = q;
  MAYALIAS(heap->first, &b); // must
  if (count > 1) r = q;
  MAYALIAS(r, q); // may
  char *start = (char *)heap, *next = start + 1;
  MAYALIAS(start, next); // may
  ((char *)&heap->first)[0] ^= 1;
  MAYALIAS(heap->first, p); // may
  MAYALIAS(heap->second, q); // must
  memset(heap, 0, sizeof *heap);
  MAYALIAS(heap->second, q); // may
  changed = &a;
  hook();
  MAYALIAS(changed, &a); // may
  int *last = 0;
  for (int i = 0; i < 2; i++) {
    int *block = malloc(4), *copy = block;
    if (!i) last = block;
    MAYALIAS(block, copy); // must
    MAYALIAS(block, last); // may
    last = block;
  }
  int *one = &a, *two = &a, *three = &a;
  for (int i = 0; i < 4; i++) {
    MAYALIAS(one, &a); // may
    one = two, two = three, three = &b;
  }
  same_in_each_call(&a, &a), same_in_each_call(last, last);
  apart_in_one_call(&a, &a), apart_in_one_call(&a, &b);
  also_by_pointer(&a, &a), through(&a, &b);
  recursive(&a, &a, 1);
  overwriter(&p, &p), overwriter(&p, &q);
}
