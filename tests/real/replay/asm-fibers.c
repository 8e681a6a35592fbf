// Assembly switches between two stacks.
#include <stdlib.h>
static void*sp_main,*sp_co; static char st[65536] __attribute__((aligned(16))); int x,*g;
void sw(void**from,void*to);
__asm__(".text\nsw: push %rbp; push %rbx; push %r12; push %r13; push %r14; push %r15; mov %rsp,(%rdi); mov %rsi,%rsp; pop %r15; pop %r14; pop %r13; pop %r12; pop %rbx; pop %rbp; ret");
static void co(void){int l; for(;;){g=&l; sw(&sp_co,sp_main); *g=1;}}
int main(){void**s=(void**)(st+65536)-8; s[6]=co; sp_co=s; for(int i=0;i<3;i++){sw(&sp_main,sp_co); *g=1; g=&x;}}
