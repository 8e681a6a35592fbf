// A pointer that is stored in a mapped file is read from the file.
#include <sys/mman.h>
#include <stdio.h>
#include <unistd.h>
int x;
int main(void) {
  int fd = fileno(tmpfile()); ftruncate(fd, 4096);
  int **a = mmap(0, 4096, PROT_READ | PROT_WRITE, MAP_SHARED, fd, 0), *p;
  a[0] = &x;
  pread(fd, &p, sizeof p, 0);
  *p = 1;
}
