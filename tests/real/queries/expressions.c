#include <stdint.h>
#include <stdlib.h>

struct Node { struct Node *next; int *items[2]; };
struct Mixed { int small, tiny; union { int *held; long raw; }; struct Node rows[2][3]; };
typedef struct { int *only; } Box;
int shared, *global = &shared, *unused = &shared;

static void nothing(void) {}
static int read(int *given) { return *given; } // given -> {main::cell}

static Box pack(Box box, int *spare) {
  return box; // box.only -> {main::cell} // apart: box.only spare
}

int main(int count, char **words) {
  int cell = 0, other = 0, *p = &cell, *q = p, *r = &other, **where = &p;
  struct Node first = {0, {&cell, &cell}}, second = {&first, {0, 0}};
  *p = 1; // alias: p q // apart: q r // alias: &cell *where // apart: &count p
  cell = **where; // alias: second.next->items[1] q // apart: second.items[count] q
  cell++; // alias: (*second.next).items[0] &cell // alias: *(first.items+1) p // apart: NULL NULL

  struct Mixed mixed;
  mixed.held = r;
  mixed.rows[1][2].next = &second;
  int **item = &mixed.rows[0][0].items[1], *tiny = &mixed.tiny;
  cell++; // mixed.held -> {other} // mixed.rows[count][0].next->next -> {first}
  cell++; // item -> {mixed.rows[][].items[]} // alias: tiny &mixed.tiny // apart: tiny &mixed.held

  void *untyped = &second;
  intptr_t number = (intptr_t)r;
  void (*function)(void) = nothing;
  cell++; // ((struct Node *)untyped)->next -> {first} // number -> {other} // alias: function nothing

  struct Node *heap = malloc(sizeof *heap);
  heap->next = &first;
  static int *kept;
  kept = q;
  for (int *p = r; count--;)
    cell++; // p -> {other} // p@17 -> {cell} // alias: kept p@17
  int *varying[count + 1];
  varying[count] = r;
  Box box = {q};
  pack(box, r); // heap->next -> {first} // heap -> {Node@35} // varying[0] -> {other}
  function(); // global -> {shared} // unused -> {shared} // p -> {cell}
  return read(p);
} // q -> {cell}
