// A container's header, first bucket and short text lie inside it, but its values are not its neighbours.
#include <cstring>
#include <list>
#include <map>
#include <string>
#include <unordered_map>
struct S { virtual int f() = 0; };
struct A : S { int f() override { return 0; } };
struct C : S { int f() override { return 1; } };
struct Listed { std::list<std::pair<long, S *>> all; S *before, *after; };
struct Sorted { std::map<int, S *> all; S *before, *after; };
struct Entry { Entry *next; long key; S *value; };
struct Hashed { std::unordered_map<long, S *> all; Entry *other; };
struct Named { S *own; std::string name; S *other; };
int main(int count, char **) {
  Listed listed{{}, new C, new C};
  listed.all.push_back({1, new A});
  listed.all.front().second->f(); // runs: A::f never: C::f

  Sorted sorted{{}, new C, new C};
  sorted.all[1] = new A;
  sorted.all.begin()->second->f(); // runs: A::f never: C::f

  Entry last{nullptr, 1, new C}, first{&last};
  Hashed hashed{{}, &first};
  hashed.all[1] = new A;
  hashed.all.find(1)->second->f(); // runs: A::f never: C::f

  Named named{new A, "name", new C};
  std::memmove(&named.name[0], named.name.data() + 1, count);
  return named.own->f(); // runs: A::f never: C::f
}
