#include <iostream>

#include "shapes/shapes.h"

struct Console : Logger {
  void log(const char *text) override { std::cout << text << "\n"; }
};

int main(int argc, char **argv) {
  Scene scene;
  Console console;
  scene.logger = argc > 2 ? make_bell() : &console;
  scene.shapes.push_back(std::make_unique<Circle>(1));
  scene.shapes.push_back(std::make_unique<Square>(2));
  Favourite favourite;
  scene.focus = &favourite;
  std::cout << scene.total() << "\n";
  std::cout << scene.focus->area() << "\n";
  auto chosen = make_shape(argc > 1 ? argv[1] : "circle");
  std::cout << chosen->name() << twice(2) << "\n";
}
