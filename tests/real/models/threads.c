// Pointers that pass through threads, signals and contexts.
#define _GNU_SOURCE
#include "touch.h"
#include <pthread.h>
#include <semaphore.h>
#include <signal.h>
#include <sys/wait.h>
#include <time.h>
#include <ucontext.h>
#include <unistd.h>

static int given, returned, exited, specific, cleaned, queued, timed, passed, *forked;
static pthread_key_t key;
static sem_t done;

static void drop(void *kept) { TOUCH(kept); }
static void *returns(void *argument) {
  TOUCH(argument);
  pthread_setspecific(key, &specific);
  TOUCH(pthread_getspecific(key));
  return &returned;
}
static void *exits(void *unused) {
  pthread_cleanup_push(drop, &cleaned);
  pthread_exit(&exited);
  pthread_cleanup_pop(0);
}
static void handle(int signal, siginfo_t *information, void *context) {
  TOUCH(information->si_value.sival_ptr);
  TOUCH(context);
}
static void expire(union sigval value) {
  TOUCH(value.sival_ptr);
  sem_post(&done);
}
static void resume(int *argument) { TOUCH(argument); }
static void before_fork(void) { forked = &given; }

int main(void) {
  pthread_t thread;
  void *result;
  pthread_key_create(&key, drop);
  pthread_create(&thread, NULL, returns, &given);
  pthread_join(thread, &result);
  TOUCH(result);
  pthread_create(&thread, NULL, exits, NULL);
  pthread_join(thread, &result);
  TOUCH(result);

  struct sigaction action = {.sa_sigaction = handle, .sa_flags = SA_SIGINFO}, former;
  sigaction(SIGUSR1, &action, NULL);
  sigqueue(getpid(), SIGUSR1, (union sigval){.sival_ptr = &queued});
  sigaction(SIGUSR1, NULL, &former);
  former.sa_sigaction(0, &(siginfo_t){.si_value.sival_ptr = &given}, &former);

  timer_t timer;
  struct sigevent event = {.sigev_notify = SIGEV_THREAD, .sigev_value.sival_ptr = &timed};
  event.sigev_notify_function = expire;
  sem_init(&done, 0, 0);
  timer_create(CLOCK_MONOTONIC, &event, &timer);
  timer_settime(timer, 0, &(struct itimerspec){.it_value.tv_nsec = 1}, NULL);
  sem_wait(&done);

  ucontext_t here, there;
  getcontext(&there);
  there.uc_stack = (stack_t){.ss_sp = malloc(1 << 18), .ss_size = 1 << 18};
  there.uc_link = &here;
  makecontext(&there, (void (*)(void))resume, 1, &passed);
  swapcontext(&here, &there);

  pthread_atfork(before_fork, NULL, NULL);
  if (fork() == 0) _exit(0);
  wait(NULL);
  TOUCH(forked);
}
