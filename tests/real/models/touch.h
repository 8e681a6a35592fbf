// Each use is a load of its own, which `observe --pointers` holds against the answer.
#include <stdlib.h>
#define TOUCH(pointer) ((void)*(const volatile char *)(pointer))
#define CHECK(condition) ((condition) ? (void)0 : abort())
