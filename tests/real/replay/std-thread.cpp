// A thread starts after its state has left the caller.
#include <thread>
int main(){ std::thread t([]{}); t.join(); }
