// The two arguments lie side by side on the stack, and are two objects.
void MAYALIAS(void *p, void *q) {}
struct big { long words[4]; };
void compare(struct big one, struct big other) {
  MAYALIAS(one.words + 4, other.words);
}
int main(void) { struct big zero = {0}; compare(zero, zero); }
