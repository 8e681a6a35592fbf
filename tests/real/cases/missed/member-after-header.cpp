// The block of an `operator new` is longer than its object by the header in front.
#include <new>
static void found() {}
struct Job {
  long first, second, third;
  void (*run)();
  static void *operator new(std::size_t size) { return (char *)::operator new(size + 32) + 32; }
};
int main() {
  Job *job = new Job;
  job->run = found;
  job->run(); // runs: found
}
