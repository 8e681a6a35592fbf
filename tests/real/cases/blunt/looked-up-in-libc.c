// `dlsym` gives a function of libc, and not one of the program's that outside code has.
#define _GNU_SOURCE
#include <dlfcn.h>
#include <stdlib.h>
static int other(const char *text) { return 0; }
static int (*kept)(const char *) = other;
int main(int count, char **words) {
  void *(*find)(const void *, int, size_t) = dlsym(RTLD_DEFAULT, "memchr");
  find(&kept, 0, 0);
  int (*convert)(const char *) = dlsym(RTLD_DEFAULT, "atoi");
  return (count ? convert : atoi)("0"); // runs: atoi never: other
}
