// `_Fork` runs no handlers, so the recorder must learn of the child in another way.
#define _GNU_SOURCE
#include <unistd.h>
#include <sys/wait.h>
int main(void){ if(!_Fork()) return 0; wait(0); }
