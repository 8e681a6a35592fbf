// Strings, streams and the program's own buffers.
#include "touch.h"
#include <fstream>
#include <iomanip>
#include <iostream>
#include <sstream>
#include <string>

template <class Char> void strings() {
  using String = std::basic_string<Char>;
  String small(3, 'a'), large(40, 'b'), empty;
  TOUCH(small.c_str());
  TOUCH(&large[39]);
  TOUCH(empty.data());
  TOUCH(&*small.rbegin());
  String moved(std::move(large));
  TOUCH(&moved.back());
  TOUCH(large.c_str());
  small.swap(moved);
  TOUCH(small.c_str());
  TOUCH(moved.c_str());
  TOUCH(empty.append(small).c_str());
  TOUCH(&*moved.insert(moved.begin(), 50, 'c'));
  TOUCH(small.substr(1).c_str());
  TOUCH((small + moved).c_str());
  moved.resize(1);
  moved.shrink_to_fit();
  TOUCH(moved.c_str());
  large = std::move(small);
  TOUCH(large.c_str());
  TOUCH(std::basic_string_view<Char>(large).data());
}

struct Sink : std::streambuf {
  char room[16];
  int *late = nullptr;
  Sink() { setp(room, room + sizeof room); }
  std::streamsize xsputn(const char *text, std::streamsize size) override {
    TOUCH(text);
    return std::streambuf::xsputn(text, size);
  }
  int overflow(int letter) override {
    TOUCH(pptr() - 1);
    setp(pbase(), epptr());
    return letter;
  }
  int sync() override { return late ? *late : 0; }
};

struct Source : std::streambuf {
  char text[24] = "12 some more of words\n";
  int underflow() override {
    if (gptr()) TOUCH(gptr() - 1);
    setg(text, text, text + 22);
    return *gptr();
  }
  std::streamsize xsgetn(char *place, std::streamsize) override { return *place = 1; }
};

struct Peeking : std::stringbuf {
  void peek() { TOUCH(pbase()); }
};

struct Log : std::ofstream {
  Log() : std::ofstream("/dev/null") {}
};

std::ostream &elsewhere(std::ostream &) { return std::cerr; }
std::ios_base &mark(std::ios_base &stream) { return stream.iword(0) = 1, stream; }
void on_event(std::ios_base::event, std::ios_base &stream, int index) { TOUCH(stream.pword(index)); }

void buffers() {
  Sink sink;
  std::ostream out(&sink);
  std::string word = "a string that is too long to be short";
  out << "literal" << 1234567 << word << std::setw(30) << 1.5 << mark << std::endl;
  TOUCH(&(out << elsewhere));
  TOUCH(out.rdbuf());
  Source source;
  std::istream in(&source);
  int number;
  char place[4];
  std::string line;
  in >> number >> word;
  TOUCH(std::getline(in, line).read(place, 1).rdbuf());
  TOUCH(line.c_str());
  in.ignore(40);
  std::istringstream text(word);
  out << text.rdbuf();
  Peeking peeking;
  peeking.sputc('a');
  peeking.peek();
  std::ostream(&peeking) << std::setw(2000) << "";
  peeking.peek();
}

void objects() {
  static int kept, far;
  std::stringstream both("some text that is longer than a short string");
  TOUCH(both.str().c_str());
  TOUCH(both.rdbuf());
  TOUCH(static_cast<std::ostream &>(both).rdbuf());
  TOUCH(std::cout.rdbuf());
  TOUCH(std::cin.tie());
  both.pword(1) = &kept;
  TOUCH(both.pword(1));
  both.pword(100) = &far;
  TOUCH(both.pword(100));
  TOUCH(both.pword(1));
  both.register_callback(on_event, 1);
  std::ostringstream copy;
  copy.copyfmt(both);
  std::ostringstream moved(std::move(copy));
  TOUCH(moved.pword(100));
  std::cout.pword(2) = &kept;
  TOUCH(std::cout.pword(2));
  std::ios *owned[] = {new std::ifstream, new std::ofstream, new std::fstream, new Log,
                       new std::istringstream, new std::ostringstream};
  for (std::ios *stream : owned) delete stream;
  delete static_cast<std::streambuf *>(new std::filebuf);
}

int main() {
  strings<char>();
  strings<wchar_t>();
  buffers();
  objects();
  static int value;
  Sink *last = new Sink;
  std::cout.rdbuf(last);
  last->late = &value;
}
