#include <memory>
#include <string>
#include <vector>
struct Animal { Animal() {} virtual void speak() {} std::string name; Animal *mate = nullptr; };
struct Cat : Animal { Cat() {} void speak() override {} };
namespace farm { template <class T> struct Cow : Animal { T *bell; }; }

int main() {
  Animal *cat = new Cat();
  Animal *cow = new farm::Cow<int>;
  std::unique_ptr<Animal> unique = std::make_unique<Cat>();
  std::shared_ptr<Cat> shared = std::make_shared<Cat>();
  std::vector<Animal *> all;
  all.push_back(cow);
  unique->mate = cat;
  const char *text = "text";
  cat->speak(); // cat -> {Cat@9} // cow -> {farm::Cow<int>@10} // &cat->mate -> {Cat@9.mate}
  cat->speak(); // unique -> {Cat@11} // unique->mate -> {Cat@9} // shared.get() -> {Cat@12}
  cat->speak(); // all[0] -> {farm::Cow<int>@10} // all.data() -> {Animal*[]@14} // text -> {"text"}
}
