// Each receiver comes out of the library's tree, out of its list, or out of a vector that has grown.
#include <list>
#include <map>
#include <vector>
struct Shape { virtual void draw() {} };
int main() {
  std::map<int, Shape *> named{{2, nullptr}, {1, nullptr}, {3, new Shape}};
  std::list<Shape *> listed{nullptr, new Shape};
  std::vector<Shape *> row{new Shape};
  row.resize(100);
  for (auto &entry : named)
    if (entry.second) entry.second->draw();
  listed.back()->draw();
  row.front()->draw();
}
