#include "shapes/shapes.h"

double Scene::total() const {
  double sum = 0;
  for (auto &shape : shapes) {
    sum += shape->area();
    if (logger) logger->log(shape->name().c_str());
  }
  return sum;
}
