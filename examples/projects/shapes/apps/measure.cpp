#include "shapes/shapes.h"

int main() {
  Scene scene;
  scene.shapes.push_back(std::make_unique<Triangle>());
  return scene.total() < 0;
}
