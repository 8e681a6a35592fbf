// The struct that named a timer's function is gone when it runs.
#include <time.h>
#include <signal.h>
#include <unistd.h>
static void cb(union sigval v){}
static void arm(void){ timer_t t; struct sigevent e={.sigev_notify=SIGEV_THREAD,.sigev_notify_function=cb};
  timer_create(CLOCK_MONOTONIC,&e,&t); struct itimerspec s={{0,0},{0,5000000}}; timer_settime(t,0,&s,0); }
int main(void){ arm(); usleep(50000); }
