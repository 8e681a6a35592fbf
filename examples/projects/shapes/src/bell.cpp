#include <cstdlib>

#include "shapes/shapes.h"

struct Bell : Logger {
  void log(const char *) override { if (std::system("tput bel") != 0) std::abort(); }
};

Logger *make_bell() { return new Bell; }
