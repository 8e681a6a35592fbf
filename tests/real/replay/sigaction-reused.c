// One struct installs two handlers.
#include <signal.h>
#include <stdlib.h>
int x; static void h(int s){} static void k(int s){}
int main(void){ struct sigaction a={.sa_handler=h}; sigaction(SIGUSR1,&a,0); a.sa_handler=k; sigaction(SIGUSR2,&a,0); raise(SIGUSR1); raise(SIGUSR2);}
