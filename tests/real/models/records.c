// Records that glibc builds, and the program's own that it keeps or hands to callbacks.
#define _GNU_SOURCE
#include "touch.h"
#include <arpa/inet.h>
#include <dirent.h>
#include <ftw.h>
#include <glob.h>
#include <grp.h>
#include <netdb.h>
#include <obstack.h>
#include <pwd.h>
#include <search.h>
#include <string.h>
#include <sys/epoll.h>
#include <sys/eventfd.h>
#include <sys/mman.h>
#include <time.h>
#include <unistd.h>
#include <wordexp.h>

#define obstack_chunk_alloc malloc
#define obstack_chunk_free free

static void databases(void) {
  char buffer[4096], other[4096];
  struct passwd user, *found;
  struct group group, *result;
  TOUCH(getpwuid(0)->pw_dir);
  getpwuid_r(0, &user, buffer, sizeof buffer, &found);
  TOUCH(found->pw_name);
  TOUCH(found->pw_shell);
  getgrgid_r(0, &group, other, sizeof other, &result);
  TOUCH(result->gr_mem);
  struct addrinfo hints = {.ai_flags = AI_NUMERICHOST}, *address;
  CHECK(getaddrinfo("192.0.2.1", NULL, &hints, &address) == 0);
  TOUCH(address->ai_next->ai_addr);
  TOUCH(inet_ntop(AF_INET, "abcd", buffer, 16));
  time_t now = 0;
  struct tm parts = {0}, made = {0};
  TOUCH(gmtime(&now)->tm_zone);
  TOUCH(localtime_r(&now, &parts)->tm_zone);
  mktime(&made);
  TOUCH(made.tm_zone);
  TOUCH(tzname[1]);
  TOUCH(ctime(&now));
  TOUCH(strptime("2001-02-03 and more", "%F", &parts));
}

static int accept_entry(const struct dirent *entry) { return entry->d_name[0] != '.'; }
static int by_name(const struct dirent **a, const struct dirent **b) {
  return (*a)->d_name[0] - (*b)->d_name[0];
}
static int stop(const char *path, const struct stat *status, int kind, struct FTW *place) {
  TOUCH(path);
  TOUCH(status);
  TOUCH(place);
  return 1;
}

static void directories(void) {
  char room[4096];
  struct dirent **list;
  glob_t paths;
  wordexp_t words;
  TOUCH(readdir(opendir("."))->d_name);
  CHECK(scandir(".", &list, accept_entry, by_name) > 1);
  TOUCH(list[1]->d_name);
  nftw(".", stop, 1, 0);
  glob("*", 0, NULL, &paths);
  TOUCH(paths.gl_pathv[1]);
  wordexp("two words", &words, WRDE_NOCMD);
  TOUCH(words.we_wordv[1]);
  TOUCH(getcwd(room, sizeof room));
  TOUCH(getcwd(NULL, 0));
  TOUCH(realpath(".", NULL));
}

struct item { struct item *next, *previous; int *key; };
static int keys[] = {3, 1, 2}, lone = 9;
static int order(const void *a, const void *b) {
  return *((const struct item *)a)->key - *((const struct item *)b)->key;
}
static void visit(const void *node, VISIT when, int depth) { TOUCH((*(struct item **)node)->key); }
static void drop(void *item) { TOUCH(((struct item *)item)->key); }

static void collections(void) {
  struct item items[] = {{.key = &lone}, {.key = keys}, {.key = keys + 1}}, extra = {.key = keys + 2};
  qsort(items, 3, sizeof *items, order);
  TOUCH(items[2].key);
  TOUCH(((struct item *)bsearch(&items[1], items, 3, sizeof *items, order))->key);
  void *root = NULL;
  tsearch(items, &root, order);
  tsearch(&extra, &root, order);
  TOUCH(*(struct item **)tfind(&extra, &root, order));
  twalk(root, visit);
  tdestroy(root, drop);
  hcreate(8);
  hsearch((ENTRY){"key", &extra}, ENTER);
  TOUCH(hsearch((ENTRY){"key"}, FIND)->data);
  struct hsearch_data table = {0};
  ENTRY *entry;
  hcreate_r(8, &table);
  hsearch_r((ENTRY){"key", &lone}, ENTER, &entry, &table);
  TOUCH(entry->data);
  struct item first = {0}, second = {0}, third = {0};
  insque(&third, &first);
  insque(&second, &first);
  TOUCH(third.previous);
  remque(&second);
  TOUCH(first.next);
  struct epoll_event given = {EPOLLIN, {.ptr = &first}}, ready[2];
  int poller = epoll_create1(0);
  epoll_ctl(poller, EPOLL_CTL_ADD, eventfd(1, 0), &given);
  CHECK(epoll_wait(poller, ready, 2, 0) == 1);
  TOUCH(ready[0].data.ptr);
}

static void blocks(void) {
  int **grown = malloc(sizeof *grown);
  *grown = &lone;
  grown = realloc(grown, 1 << 20);
  TOUCH(*grown);
  void *aligned;
  CHECK(posix_memalign(&aligned, 64, 64) == 0);
  TOUCH(aligned);
  TOUCH(mmap(NULL, 4096, PROT_READ, MAP_PRIVATE | MAP_ANONYMOUS, -1, 0));
  struct obstack stack;
  obstack_init(&stack);
  for (int i = 0; i < 1000; i++) obstack_ptr_grow(&stack, &lone);
  TOUCH(*(int **)obstack_finish(&stack));
  obstack_free(&stack, NULL);
}

static void at_the_end(int status, void *kept) { TOUCH(kept); }

int main(void) {
  on_exit(at_the_end, &lone);
  databases();
  directories();
  collections();
  blocks();
}
