#include "shapes/shapes.h"

#include "config.h"
#include "table.h"

double Circle::area() const { return 3.14 * radius * radius; }
std::string Circle::name() const { return "circle " VERSION; }
double Square::area() const { return side * side; }
std::string Square::name() const { return GREETING; }
double Triangle::area() const { return TABLE; }
std::string Triangle::name() const { return "triangle"; }

std::shared_ptr<Shape> make_shape(const std::string &name) {
  if (name == "circle") return std::make_shared<Circle>(1);
  return std::make_shared<Square>(2);
}
