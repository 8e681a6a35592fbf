// The two overloads have one name among `targets`, and two among `symbols`.
void set(int) {}
void set(long) {}
int main() { void (*call)(int) = set; call(1); }
