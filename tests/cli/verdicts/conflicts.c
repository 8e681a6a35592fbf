// Each function has two accesses at one address. They conflict only where a comment says so.
#include <setjmp.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>

void past_another_free(int *p, int *q, void *other) { *p = 1; free(other); *q = 2; } // conflict
void atomically(_Atomic int *p, _Atomic int *q) { *p += 1; *q = 2; } // conflict
void by_the_last_byte(char *p, char *q, size_t n) { memset(p, 0, n); *q = 2; } // conflict
void just_after(char *p, char *q, size_t n) { memset(p, 0, n); *q = 2; }
void with_no_bytes(char *p, char *q, size_t n) { memset(p, 0, n); *q = 2; }
int only_reading(int *p, int *q) { return *p + *q; }

struct Tail { void *a[3], *b; } tail;
void out_of_an_array(void **p, void **q) { memset(p, 0, 16); *q = 0; } // conflict
struct __attribute__((packed)) Packed { int a; long b; int c; } packed;
void across_words(struct Packed *p, char *q) { p->b = 1; *q = 2; } // conflict
int global;
void by_name(int *p) { global = 1; *p = 2; } // conflict

void resized(void) { int *p = malloc(64); *p = 1; int *q = realloc(p, 8); *q = 2; }
void freed_elsewhere(void (*release)(void *)) { int *p = malloc(4); *p = 1; release(p); int *q = malloc(4); *q = 2; }
int *map(void) { return mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0); }
void unmapped(void) { int *p = map(); *p = 1; munmap(p, 4096); int *q = map(); *q = 2; }
void two_arrays(int n) { { int a[n]; a[0] = 1; } { int b[n]; b[0] = 2; } }
__attribute__((malloc)) int *from_arena(void) { static int arena; return &arena; }
void own_allocator(void) { int *p = from_arena(); *p = 1; int *q = from_arena(); *q = 2; }

// The jump makes a loop, in which `a[i + 1]` is followed by the next round's `a[i]`.
jmp_buf again;
int round_number(void) { static int rounds; int now = rounds; // conflict
  rounds = now + 1; return now; }
void jumping(int *a) {
  setjmp(again);
  int i = round_number();
  if (i == 0) { a[i + 1] = 1; longjmp(again, 1); }
  a[i] = 2;
}

int main(void) {
  int i, a[2];
  static _Atomic int atomic;
  char bytes[40];
  past_another_free(&i, &i, malloc(4));
  atomically(&atomic, &atomic);
  by_the_last_byte(bytes, bytes + 32, 33);
  just_after(bytes, bytes + 32, 32);
  with_no_bytes(bytes, bytes, 0);
  only_reading(&i, &i);
  out_of_an_array(&tail.a[2], &tail.b);
  across_words(&packed, (char *)&packed + 9);
  by_name(&global);
  resized();
  freed_elsewhere(free);
  unmapped();
  two_arrays(4);
  own_allocator();
  jumping(a);
}
