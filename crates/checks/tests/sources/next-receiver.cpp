// Each target is found only once the one before it has returned, and `this` gets only its own class.
bool nondet();
struct State {
  virtual State *next() = 0;
  virtual void show() {}
};
struct Done : State {
  State *next() override {
    show(); // {Done}
    return this;
  }
};
struct Busy : State {
  State *next() override {
    show(); // {Busy}
    return new Done;
  }
};
struct Idle : State {
  State *next() override { return new Busy; }
};
struct Unused : State {
  State *next() override {
    show(); // {}
    return new Idle;
  }
};

int main() {
  State *first = new Idle;
  State *s = first->next(); // {Idle}
  while (nondet()) {
    s = s->next(); // {Busy, Done}
  }
  s->show(); // {Busy, Done}
}
