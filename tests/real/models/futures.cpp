// Pointers that pass through the threads of C++.
#include "touch.h"
#include <future>
#include <mutex>
#include <thread>

int given, promised, computed, *once;

int main() {
  std::promise<int *> promise;
  std::future<int *> future = promise.get_future();
  std::thread([&](int *argument) {
    TOUCH(argument);
    promise.set_value_at_thread_exit(&promised);
  }, &given).join();
  TOUCH(future.get());
  TOUCH(std::async(std::launch::async, [] { return &computed; }).get());
  std::once_flag flag;
  std::call_once(flag, [] { once = &given; });
  TOUCH(once);
}
