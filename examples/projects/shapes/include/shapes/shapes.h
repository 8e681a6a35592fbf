#pragma once
#include <memory>
#include <string>
#include <vector>

struct Shape {
  virtual ~Shape() = default;
  virtual double area() const = 0;
  virtual std::string name() const = 0;
};

struct Circle : Shape {
  double radius;
  explicit Circle(double radius) : radius(radius) {}
  double area() const override;
  std::string name() const override;
};

struct Square : Shape {
  double side;
  explicit Square(double side = 1) : side(side) {}
  double area() const override;
  std::string name() const override;
};

struct Triangle : Shape {
  double area() const override;
  std::string name() const override;
};

struct Logger {
  virtual ~Logger() = default;
  virtual void log(const char *) = 0;
};

struct Scene {
  std::vector<std::unique_ptr<Shape>> shapes;
  Logger *logger = nullptr;
  Shape *focus = nullptr;
  double total() const;
};

using Favourite = Triangle;

std::shared_ptr<Shape> make_shape(const std::string &name);
Logger *make_bell();
extern "C" int twice(int);
