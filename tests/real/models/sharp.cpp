// Each call through a pointer reaches `wanted` alone, though a decoy passes through the same functions.
#include <cstdio>
#include <cstring>
#include <sstream>
#include <sys/syscall.h>
#include <sys/wait.h>
#include <unistd.h>

void wanted() {}
void decoy() {}

struct Job { void (*run)(); int status; char name[8]; };
struct Log : std::ostringstream { void (*run)(); };
struct Error { Job *job; void (*run)(); };

void copies(char *from, char *to) { std::strcpy(to, from); }

int main() {
  Job job{wanted}, other{decoy};
  waitpid(-1, &job.status, WNOHANG);
  syscall(SYS_getrandom, job.name, 1, 0);
  job.run();

  char text[8] = "text";
  copies(text, job.name);
  std::printf("%p %p", &job, &other);
  reinterpret_cast<Job *>(std::memset(&job, 0, 0))->run();

  Log log, second;
  log.run = wanted;
  second.run = decoy;
  second << "text" << std::endl;
  static_cast<Log &>(log << 1 << "text" << std::endl).run();

  union { long number; Job *job; } scanned{};
  scanned.job = &job;
  std::sscanf("", "%ld among them", &scanned.number);
  scanned.job->run();

  struct Pair { void (*first)(); void (*second)(); } pairs[2] = {{decoy, wanted}, {decoy, wanted}};
  qsort(pairs, 2, sizeof *pairs, [](const void *, const void *) { return 0; });
  pairs[1].second();

  try {
    throw Error{&other, wanted};
  } catch (const Error &error) {
    error.run();
  }
}
