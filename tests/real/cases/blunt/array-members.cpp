// Steps and copies in a member that is an array stay out of the other members.
struct S { virtual int f() = 0; };
struct A : S { int f() override { return 0; } };
struct C : S { int f() override { return 1; } };
struct Pair { S *all[2]; S *&operator[](int index) { return all[index]; } };
struct Guard { S *held; ~Guard() { held = new C; } };
struct Owner { S *own; Guard guards[4]; S *last; };
struct Region { virtual void name() {} long start[2]; long size[2]; };
struct Image { S *own; Region region; S *other; };
int main(int count, char **) {
  struct Wrapped { struct { S *own; Pair pair; } inner; } wrapped;
  wrapped.inner.own = new A;
  wrapped.inner.pair[count] = new C;
  wrapped.inner.own->f(); // runs: A::f never: C::f

  Image one{new A, {}, new C}, other{new A, {}, new C};
  one.region = other.region;
  one.own->f(); // runs: A::f never: C::f

  for (int round = 0; round < 2; round++) {
    Owner owner{new A};
    owner.own->f(); // runs: A::f never: C::f
  }
}
