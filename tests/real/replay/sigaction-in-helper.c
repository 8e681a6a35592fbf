// The struct that named a handler is gone when the signal comes.
#include <signal.h>
static void h(int s){}
static void install(void){ struct sigaction a={.sa_handler=h}; sigaction(SIGUSR1,&a,0); }
int main(void){ install(); raise(SIGUSR1); }
