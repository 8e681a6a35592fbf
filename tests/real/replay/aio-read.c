// An asynchronous read brings a pointer that was written to a file.
#include <aio.h>
#include <unistd.h>
#include <stdlib.h>
int x; int main(void){ int fd[2]; pipe(fd); int*p=0,*q=&x; struct aiocb c={.aio_fildes=fd[0],.aio_buf=&p,.aio_nbytes=8}; aio_read(&c); write(fd[1],&q,8); const struct aiocb*l[]={&c}; aio_suspend(l,1,0); *p=1; }
