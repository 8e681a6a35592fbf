// Each byte of an address is translated by a table, through a pointer to its entry.
static void found(void) {}
static unsigned long invert(unsigned long bits) {
  unsigned char table[256];
  unsigned long result = 0;
  for (int i = 0; i < 256; i++) table[i] = 255 - i;
  for (int shift = 0; shift < 64; shift += 8) {
    unsigned char *entry = table + (bits >> shift & 255);
    result |= (unsigned long)*entry << shift;
  }
  return result;
}
int main(void) {
  ((void (*)(void))invert(invert((unsigned long)found)))(); // runs: found
}
