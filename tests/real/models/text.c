// Pointers that glibc returns into text, or stores.
#define _GNU_SOURCE
#include "touch.h"
#include <argz.h>
#include <ctype.h>
#include <errno.h>
#include <getopt.h>
#include <iconv.h>
#include <langinfo.h>
#include <libgen.h>
#include <libintl.h>
#include <locale.h>
#include <stdarg.h>
#include <stdio.h>
#include <string.h>
#include <unistd.h>
#include <wchar.h>

static void searches(void) {
  struct { long before; char text[40]; } record = {0, "alpha beta,gamma 12345 and the rest"};
  char *text = record.text, *rest, *end, copy[64], path[] = "/usr/lib/thing";
  TOUCH(strchr(text, 'g'));
  TOUCH(strrchr(text, 't'));
  TOUCH(strstr(text, "rest"));
  TOUCH(strpbrk(text, "5"));
  TOUCH(memchr(text, '4', 30));
  TOUCH(memmem(text, 30, "and", 3));
  TOUCH(strcpy(copy, text));
  TOUCH(stpcpy(copy, text));
  TOUCH(strncat(copy, "!", 1));
  TOUCH(memccpy(copy, text, ',', 30));
  TOUCH(basename(path));
  TOUCH(dirname(path));
  TOUCH(dirname(strcpy(path, "x")));
  strtol(text + 17, &end, 10);
  TOUCH(end);
  strtod(copy + 17, &end);
  TOUCH(end);
  TOUCH(strtok(text, " "));
  TOUCH(strtok(NULL, " "));
  TOUCH(strtok_r(copy, ",", &rest));
  TOUCH(strtok_r(NULL, " ", &rest));
  TOUCH(strsep(&rest, " "));
  TOUCH(rest);
  TOUCH(strdup("one"));
  wchar_t wide[16], *stop;
  TOUCH(wcschr(wcscpy(wide, L"12345 wide"), L'd'));
  wcstol(wide, &stop, 10);
  TOUCH(stop);
  char *vector = NULL;
  size_t length = 0;
  argz_add(&vector, &length, "first");
  argz_add(&vector, &length, "second");
  TOUCH(argz_next(vector, length, vector));
}

static void own_memory(void) {
  char room[64];
  TOUCH(strerror(ENOENT));
  TOUCH(strerror_r(ENOENT, room, sizeof room));
  TOUCH(strerror_r(-1, room, sizeof room));
  TOUCH(&errno);
  CHECK(isalpha('a'));
  TOUCH(setlocale(LC_ALL, "C"));
  TOUCH(localeconv()->decimal_point);
  TOUCH(nl_langinfo(CODESET));
  TOUCH(gettext("untranslated"));
  TOUCH(ngettext("one", "many", 2));
  char from[] = "text to convert", *in = from, *out = room;
  size_t left = 10, space = sizeof room;
  iconv(iconv_open("UTF-8", "ASCII"), &in, &left, &out, &space);
  TOUCH(in);
  TOUCH(out);
}

static void scan(const char *text, const char *format, ...) {
  va_list list;
  va_start(list, format);
  vsscanf(text, format, list);
  va_end(list);
}

static ssize_t consume(void *cookie, const char *text, size_t size) {
  TOUCH(cookie);
  TOUCH(text);
  return size;
}

static void streams(void) {
  char *text, *word, *other, *line = NULL, source[] = "one\ntwo\n", room[16];
  size_t size = 0;
  CHECK(asprintf(&text, "%d", 1) == 1);
  TOUCH(text);
  sscanf("word", "%ms", &word);
  TOUCH(word);
  scan("word", "%ms", &other);
  TOUCH(other);
  FILE *file = fmemopen(source, sizeof source, "r");
  TOUCH(file);
  TOUCH(stdout);
  getline(&line, &size, file);
  TOUCH(line);
  TOUCH(fgets(room, sizeof room, file));
  static char *written;
  file = open_memstream(&written, &size);
  written = NULL;
  fputs("late", file);
  fclose(file);
  TOUCH(written);
  static int cookie;
  file = fopencookie(&cookie, "w", (cookie_io_functions_t){.write = consume});
  fputs("buffered", file);
  fflush(file);
  setbuf(file, NULL);
  fwrite(source, 1, sizeof source, file);
}

static void environment(char **arguments, char **variables) {
  static char entry[] = "OURS=some value", option[] = "-xargument";
  TOUCH(arguments[0]);
  TOUCH(variables[0]);
  TOUCH(environ[0]);
  TOUCH(program_invocation_name);
  putenv(entry);
  TOUCH(getenv("OURS"));
  setenv("THEIRS", "value", 1);
  TOUCH(getenv("THEIRS"));
  for (char **each = environ; *each; each++) TOUCH(*each);
  char *list[] = {"program", "operand", option, NULL};
  while (getopt(3, list, "x:") != -1) TOUCH(optarg);
  TOUCH(list[optind]);
}

int main(int count, char **arguments, char **variables) {
  searches();
  own_memory();
  streams();
  environment(arguments, variables);
}
