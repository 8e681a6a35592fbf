/* Reads one byte through a pointer. A comment `// touches: KIND NAME WORD` on the line says what
   the recorder must find there. The name and the word may be left out. */
#define TOUCH(address) do { const volatile char *touched = (const volatile char *)(address); (void)*touched; } while (0)

struct three { void *first, *second, *third; };
