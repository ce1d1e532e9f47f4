/*
 * A client of `freepoisson serve`, for POSIX systems. The protocol is that of docs/protocol.md. In order: text,
 * the child process, messages, shared memory, arrays, plans, and the functions of the header.
 */
#ifndef _GNU_SOURCE
#define _GNU_SOURCE
#endif

#include "freepoisson.h"

#include <errno.h>
#include <fcntl.h>
#include <locale.h>
#include <math.h>
#include <poll.h>
#include <signal.h>
#include <spawn.h>
#include <stdarg.h>
#include <stdint.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/mman.h>
#include <sys/stat.h>
#include <sys/wait.h>
#include <unistd.h>

extern char **environ;

/* Returns from the caller on an error. */
#define TRY(call)                      \
  do {                                 \
    const fp_status tried = (call);    \
    if (tried != FP_OK) return tried;  \
  } while (0)

enum {
  POLL_MS = 50,
  EXIT_MS = 2000,
  HUGE_PAGE_BYTES = 1 << 21,
  /* A tile of a transpose, whose rows are padded so that its columns do not evict each other from the cache. */
  TILE = 256,
  TILE_ROW = TILE + 8
};

/* Far more than any memory holds, and far from overflow in bytes. */
static const size_t MOST_VALUES = SIZE_MAX / 1024;

/* Text that grows. Once memory has run out it stays failed, so that only its last use need check. */
typedef struct {
  char *bytes;
  size_t length, room;
  int has_failed;
} Text;

/* Memory for arrays. With an id the server has it mapped, and without one its values go through the pipes. */
typedef struct Segment {
  double *values;
  size_t count;
  void *mapping;
  size_t mapped_bytes;
  uint64_t id;
  struct Segment *next;
} Segment;

/* Arrays that follow each other in a segment of ours. */
typedef struct {
  Segment *segment;
  size_t used;
} Staging;

typedef struct {
  char magic[4];
  uint32_t text_bytes;
  uint64_t id, count;
} Header;

typedef enum { NO_PLAN, GRID, HIERARCHY, PARTICLES } Kind;

/* The server reads a solution's density and potential again for whatever is asked of it later. */
enum { DENSITY, POTENTIAL, POINTS, RESULT, OWN_SEGMENTS };

struct fp_solver {
  /* The child, or 0, and the process that started it. */
  pid_t child, parent;
  /* We keep the far end of `requests` open, so that writing to a dead child raises no SIGPIPE. */
  int requests, far_end, replies;
  uint64_t last_id, plan_id, solution_id;
  /* The most values that the server can map at once. */
  double most_shared;
  volatile sig_atomic_t is_cancelled;
  Text request, reply, message, warnings;
  Segment own[OWN_SEGMENTS], *lent;
  double *tile;

  /* All that it takes to plan again, in a fork or after the child's death. */
  Kind kind;
  fp_box *boxes;
  size_t box_count, value_count;
  fp_samples samples;
  fp_order order;
  Text options;
  int is_rescaled, is_moved, has_softening_list;
  double spacing[3], origin[3];

  double charge, energy;
};

/* ---- Text ---- */

static char *grow(Text *text, size_t more) {
  if (!text->has_failed && text->length + more >= text->room) {
    const size_t room = 2 * (text->length + more) + 64;
    char *bytes = (char *)realloc(text->bytes, room);
    text->has_failed = !bytes;
    if (bytes) text->bytes = bytes, text->room = room;
  }
  if (text->has_failed) return NULL;
  text->length += more;
  text->bytes[text->length] = '\0';
  return text->bytes + text->length - more;
}

static void clear(Text *text) {
  text->length = 0;
  text->has_failed = 0;
  grow(text, 0);
}

static void add_list(Text *text, const char *format, va_list arguments) {
  va_list again;
  va_copy(again, arguments);
  const size_t length = (size_t)vsnprintf(NULL, 0, format, again);
  va_end(again);
  char *end = grow(text, length);
  if (end) vsnprintf(end, length + 1, format, arguments);
}

static void add(Text *text, const char *format, ...) {
  va_list arguments;
  va_start(arguments, format);
  add_list(text, format, arguments);
  va_end(arguments);
}

static fp_status fail(fp_solver *solver, fp_status status, const char *format, ...) {
  va_list arguments;
  clear(&solver->message);
  va_start(arguments, format);
  add_list(&solver->message, format, arguments);
  va_end(arguments);
  return status;
}

static fp_status out_of_memory(fp_solver *solver) { return fail(solver, FP_TOO_LARGE, "memory has run out"); }

static void add_string(Text *text, const char *string) {
  add(text, "\"");
  for (const unsigned char *at = (const unsigned char *)string; *at; at++)
    add(text, *at < ' ' || *at == '"' || *at == '\\' ? "\\u%04x" : "%c", *at);
  add(text, "\"");
}

/* With a point, whatever the locale has in its place. */
static void add_number(Text *text, double number) {
  if (!isfinite(number)) {
    add(text, "{\"$number\":\"%s\"}", isnan(number) ? "NaN" : number > 0 ? "Infinity" : "-Infinity");
    return;
  }
  char digits[48];
  snprintf(digits, sizeof digits, "%.17g", number);
  const size_t whole = strspn(digits, "-+0123456789e");
  const char *fraction = digits + whole + strcspn(digits + whole, "0123456789");
  add(text, "%.*s%s%s", (int)whole, digits, *fraction ? "." : "", fraction);
}

static void add_triple(Text *text, const double triple[3]) {
  for (int axis = 0; axis < 3; axis++) {
    add(text, axis ? "," : "[");
    add_number(text, triple[axis]);
  }
  add(text, "]");
}

/* What follows a key in the reply. A quote inside a string is escaped, so no string can be taken for a key. */
static const char *member(const fp_solver *solver, const char *key) {
  char quoted[32];
  const int length = snprintf(quoted, sizeof quoted, "\"%s\":", key);
  const char *found = strstr(solver->reply.bytes, quoted);
  return found ? found + length : "";
}

/* The only object that a finite number can be is that of −0. */
static double read_number(const char *json) {
  if (*json == '{') return -0.0;
  char digits[48];
  const int whole = (int)strspn(json, "-+0123456789e"), has_point = json[whole] == '.';
  const char *fraction = json + whole + has_point;
  snprintf(digits, sizeof digits, "%.*s%s%.*s", whole, json, has_point ? localeconv()->decimal_point : "",
           (int)strspn(fraction, "-+0123456789e"), fraction);
  return strtod(digits, NULL);
}

/* Appends the string at `json`, with blanks for control characters. Gives what follows it. */
static const char *read_string(const char *json, Text *text) {
  if (*json != '"') return json;
  for (json++; *json && *json != '"'; json++) {
    const int is_escaped = *json == '\\' && json[1];
    json += is_escaped;
    add(text, "%c", is_escaped && !strchr("\"\\/", *json) ? ' ' : *json);
    if (is_escaped && *json == 'u') json += strnlen(json + 1, 4);
  }
  return json + (*json == '"');
}

/* ---- The child process ---- */

/* The ends keep clear of the standard streams, which a daemon may have closed. */
static int open_pipe(int ends[2]) {
  int first[2];
#ifdef __linux__
  if (pipe2(first, O_CLOEXEC) != 0) return -1;
#else
  if (pipe(first) != 0) return -1;
#endif
  for (int i = 0; i < 2; i++) ends[i] = fcntl(first[i], F_DUPFD_CLOEXEC, 3);
  for (int i = 0; i < 2; i++) close(first[i]);
  return ends[0] < 0 || ends[1] < 0 ? -1 : 0;
}

/* In a process group of its own, it does not get the terminal's Ctrl-C. Gives an errno. */
static int spawn(pid_t *child, char *const arguments[], int input, int output) {
  posix_spawn_file_actions_t actions;
  posix_spawnattr_t attributes;
  posix_spawn_file_actions_init(&actions);
  posix_spawn_file_actions_adddup2(&actions, input, STDIN_FILENO);
  posix_spawn_file_actions_adddup2(&actions, output, STDOUT_FILENO);
  posix_spawnattr_init(&attributes);
  posix_spawnattr_setflags(&attributes, POSIX_SPAWN_SETPGROUP);
  const int error = posix_spawnp(child, arguments[0], &actions, &attributes, arguments, environ);
  posix_spawn_file_actions_destroy(&actions);
  posix_spawnattr_destroy(&attributes);
  return error;
}

static fp_status start_child(fp_solver *solver) {
  char node[] = "node", standard[] = "freepoisson", serve[] = "serve";
  char *chosen = getenv("FREEPOISSON_COMMAND"), *command = chosen && *chosen ? chosen : standard;
  char *const with_node[] = {node, command, serve, NULL};
  const char *extension = strrchr(command, '.');
  char *const *arguments = with_node + (extension && strcmp(extension, ".js") == 0 ? 0 : 1);
  int in[2] = {-1, -1}, out[2] = {-1, -1};
  const int error = open_pipe(in) || open_pipe(out) ? errno : spawn(&solver->child, arguments, in[0], out[1]);
  const int ends[] = {out[1], out[0], in[0], in[1]};
  for (int i = 0; i < (error ? 4 : 1); i++)
    if (ends[i] >= 0) close(ends[i]);
  if (error) {
    solver->child = 0;
    return fail(solver, FP_UNAVAILABLE,
                "cannot start \"%s\": %s. Install Node.js 20 or later and run `npm install -g freepoisson`, or set "
                "FREEPOISSON_COMMAND to the command's path",
                arguments[0], strerror(error));
  }
  solver->parent = getpid();
  solver->requests = in[1], solver->far_end = in[0], solver->replies = out[0];
  fcntl(solver->requests, F_SETFL, O_NONBLOCK);
#ifdef F_SETPIPE_SZ
  fcntl(solver->requests, F_SETPIPE_SZ, 1 << 20);
  fcntl(solver->replies, F_SETPIPE_SZ, 1 << 20);
#endif
  return FP_OK;
}

/* Leaves it to be waited for. */
static int child_has_ended(const fp_solver *solver) {
  siginfo_t info;
  memset(&info, 0, sizeof info);
  if (waitid(P_PID, (id_t)solver->child, &info, WEXITED | WNOHANG | WNOWAIT) != 0) return errno == ECHILD;
  return info.si_pid != 0;
}

static void free_segment(Segment *segment) {
  if (segment->mapping) munmap(segment->mapping, segment->mapped_bytes);
  else free(segment->values);
  memset(segment, 0, sizeof *segment);
}

static void forget_solution(fp_solver *solver) {
  solver->solution_id = 0;
  solver->charge = solver->energy = NAN;
}

/* Ends the child, unless it is our parent's, and forgets all that it kept. Gives its status as `wait` does. */
static int stop_child(fp_solver *solver) {
  int status = 0;
  if (!solver->child) return status;
  const int is_ours = solver->parent == getpid();
  close(solver->requests), close(solver->far_end), close(solver->replies);
  if (is_ours) {
    /* A fork of ours may hold the pipe open, so the child may never see its end. */
    for (int waited = 0; !child_has_ended(solver); waited++) {
      if (waited == EXIT_MS / 10 || waited >= EXIT_MS) kill(solver->child, waited < EXIT_MS ? SIGTERM : SIGKILL);
      poll(NULL, 0, 1);
    }
    waitpid(solver->child, &status, WNOHANG);
  }
  solver->child = 0;
  solver->plan_id = 0;
  forget_solution(solver);
  for (int i = 0; i < OWN_SEGMENTS; i++) free_segment(&solver->own[i]);
  for (Segment *segment = solver->lent; segment; segment = segment->next) segment->id = 0;
  return status;
}

static fp_status lose_child(fp_solver *solver) {
  const int status = stop_child(solver);
  if (WIFSIGNALED(status))
    return fail(solver, FP_FAILED, "the solver process was ended by signal %d", WTERMSIG(status));
  if (WEXITSTATUS(status) == 127)
    return fail(solver, FP_UNAVAILABLE, "the solver process did not start: it needs Node.js 20 or later on the PATH");
  return fail(solver, FP_FAILED, "the solver process ended with status %d", WEXITSTATUS(status));
}

/* ---- Messages ---- */

static fp_status write_bytes(fp_solver *solver, const void *bytes, size_t count) {
  for (const char *at = (const char *)bytes; count > 0;) {
    const ssize_t written = write(solver->requests, at, count < (1u << 30) ? count : 1u << 30);
    struct pollfd ready = {solver->requests, POLLOUT, 0};
    if (written > 0) at += written, count -= (size_t)written;
    else if (errno != EAGAIN && errno != EINTR) return lose_child(solver);
    else if (poll(&ready, 1, POLL_MS) <= 0 && child_has_ended(solver)) return lose_child(solver);
  }
  return FP_OK;
}

/* Cancels a request, or frees its result. */
static fp_status drop(fp_solver *solver, uint64_t id) {
  if (!id || !solver->child) return FP_OK;
  struct {
    Header header;
    char text[48];
  } message = {{{'F', 'P', 'S', '1'}, 0, 0, 0}, ""};
  message.header.text_bytes = (uint32_t)snprintf(message.text, 48, "{\"drop\":[%llu]}", (unsigned long long)id);
  return write_bytes(solver, &message, sizeof(Header) + message.header.text_bytes);
}

static fp_status read_bytes(fp_solver *solver, void *bytes, size_t count) {
  for (char *at = (char *)bytes; count > 0;) {
    if (solver->is_cancelled) {
      solver->is_cancelled = 0;
      TRY(drop(solver, solver->last_id));
    }
    struct pollfd ready = {solver->replies, POLLIN, 0};
    if (poll(&ready, 1, POLL_MS) <= 0) {
      if (child_has_ended(solver)) return lose_child(solver);
      continue;
    }
    const ssize_t got = read(solver->replies, at, count < (1u << 30) ? count : 1u << 30);
    if (got > 0) at += got, count -= (size_t)got;
    else if (got == 0 || errno != EINTR) return lose_child(solver);
  }
  return FP_OK;
}

/* Starts a request, with room for its header. */
static Text *begin(fp_solver *solver) {
  clear(&solver->request);
  grow(&solver->request, sizeof(Header));
  return &solver->request;
}

static fp_status reported_error(fp_solver *solver) {
  static const char *const CODES[] = {"\"OK\"",           "\"INVALID_INPUT\"", "\"INVALID_OPTION\"", "\"UNSUPPORTED\"",
                                      "\"INVALID_FILE\"", "\"TOO_LARGE\"",     "\"IO\"",             "\"UNAVAILABLE\"",
                                      "\"ABORTED\"",      "\"CLOSED\""};
  clear(&solver->message);
  read_string(member(solver, "message"), &solver->message);
  for (int code = FP_INVALID_INPUT; code < FP_FAILED; code++)
    if (strncmp(member(solver, "code"), CODES[code], strlen(CODES[code])) == 0) return (fp_status)code;
  return FP_FAILED;
}

/* Sends the request and takes its reply. What `in` and `out` hold travels with them, unless it is shared. */
static fp_status exchange(fp_solver *solver, const Staging *in, const Staging *out) {
  Text *request = &solver->request;
  if (request->has_failed) return out_of_memory(solver);
  const size_t sent = in && !in->segment->id ? in->used : 0, expected = out && !out->segment->id ? out->used : 0;
  Header header = {{'F', 'P', 'S', '1'}, (uint32_t)(request->length - sizeof header), ++solver->last_id, sent};
  memcpy(request->bytes, &header, sizeof header);
  TRY(write_bytes(solver, request->bytes, request->length));
  if (sent) TRY(write_bytes(solver, in->segment->values, 8 * sent));

  TRY(read_bytes(solver, &header, sizeof header));
  clear(&solver->reply);
  const int is_sound = memcmp(header.magic, "FPS1", 4) == 0 && header.id == solver->last_id &&
                       (header.count == 0 || header.count == expected);
  if (!is_sound || !grow(&solver->reply, header.text_bytes)) {
    stop_child(solver);
    return fail(solver, FP_FAILED, "the solver process sent something other than a reply in version 1 of the protocol");
  }
  TRY(read_bytes(solver, solver->reply.bytes, header.text_bytes));
  if (header.count) TRY(read_bytes(solver, out->segment->values, 8 * expected));
  return strncmp(solver->reply.bytes, "{\"result\"", 9) == 0 ? FP_OK : reported_error(solver);
}

/* The start of every function of the header that can fail. */
static fp_status enter(fp_solver *solver) {
  if (!solver) return FP_TOO_LARGE;
  clear(&solver->message);
  solver->is_cancelled = 0;
  if (solver->child && solver->parent != getpid()) stop_child(solver);
  return FP_OK;
}

static fp_status ensure_child(fp_solver *solver) {
  if (solver->child) return FP_OK;
  TRY(start_child(solver));
  solver->most_shared = 0;
  add(begin(solver), "{\"call\":\"about\"}");
  const fp_status status = exchange(solver, NULL, NULL);
  const char *sharing = getenv("FREEPOISSON_SHARED_MEMORY");
  if (status != FP_OK) stop_child(solver);
  else if (!sharing || strcmp(sharing, "0") != 0) solver->most_shared = read_number(member(solver, "segmentValues"));
  return status;
}

/* ---- Shared memory ---- */

/* A file that only this user can read, and a path to it. It has a name only where the system knows no other way. */
static int open_shared_file(char *path, size_t room, int *has_name) {
#ifdef MFD_CLOEXEC
  const int nameless = memfd_create("freepoisson", MFD_CLOEXEC);
  if (nameless >= 0) {
    fchmod(nameless, 0600);
    snprintf(path, room, "/proc/%ld/fd/%d", (long)getpid(), nameless);
    return nameless;
  }
#endif
  const char *folder = getenv("TMPDIR");
  snprintf(path, room, "%s/freepoisson-XXXXXX", folder && *folder == '/' ? folder : "/tmp");
  const int file = mkstemp(path);
  *has_name = file >= 0;
  return file;
}

/* At an address that suits huge pages. */
static int map_file(Segment *segment, int file, size_t count) {
  const size_t bytes = 8 * count, room = bytes + HUGE_PAGE_BYTES;
  if (ftruncate(file, (off_t)bytes) != 0) return 0;
  void *mapping = mmap(NULL, room, PROT_NONE, MAP_PRIVATE | MAP_ANON, -1, 0);
  if (mapping == MAP_FAILED) return 0;
  segment->mapping = mapping, segment->mapped_bytes = room;
  void *start = (char *)mapping + (HUGE_PAGE_BYTES - (uintptr_t)mapping % HUGE_PAGE_BYTES) % HUGE_PAGE_BYTES;
  segment->values = (double *)start;
  return mmap(start, bytes, PROT_READ | PROT_WRITE, MAP_SHARED | MAP_FIXED, file, 0) != MAP_FAILED;
}

/* Fills in an empty segment: with shared memory if the server can map it, and else with ordinary memory. */
static fp_status make_segment(fp_solver *solver, Segment *segment, size_t count) {
  Segment made;
  memset(&made, 0, sizeof made);
  fp_status status = FP_IO;
  char path[1024];
  int has_name = 0;
  const int file = (double)count <= solver->most_shared ? open_shared_file(path, sizeof path, &has_name) : -1;
  if (file >= 0 && map_file(&made, file, count)) {
    Text *request = begin(solver);
    add(request, "{\"call\":\"map\",\"keep\":true,\"args\":[");
    add_string(request, path);
    add(request, ",%zu]}", count);
    status = exchange(solver, NULL, NULL);
    made.id = solver->last_id;
  }
  if (file >= 0) close(file);
  if (has_name) unlink(path);
  if (status != FP_OK) free_segment(&made);
  if (status == FP_IO) {
    clear(&solver->message);
    made.values = (double *)malloc(8 * count);
    status = made.values ? FP_OK : out_of_memory(solver);
  }
  made.count = count;
  if (status == FP_OK) *segment = made;
  return status;
}

/* ---- Arrays ---- */

static size_t size_of(const fp_box *box) {
  return (size_t)box->shape[0] * (size_t)box->shape[1] * (size_t)box->shape[2];
}

/* to[c][b][a] = from[a][b][c], where `from` has the shape (na, nb, nc). Memory is read and written by rows. */
static void reverse_axes(double *to, const double *from, size_t na, size_t nb, size_t nc, double *tile) {
  for (size_t b = 0; b < nb; b++)
    for (size_t a0 = 0; a0 < na; a0 += TILE)
      for (size_t c0 = 0; c0 < nc; c0 += TILE) {
        const size_t rows = na - a0 < TILE ? na - a0 : (size_t)TILE, columns = nc - c0 < TILE ? nc - c0 : (size_t)TILE;
        for (size_t a = 0; a < rows; a++) memcpy(tile + a * TILE_ROW, from + ((a0 + a) * nb + b) * nc + c0, 8 * columns);
        for (size_t c = 0; c < columns; c++) {
          double *row = to + ((c0 + c) * nb + b) * na + a0;
          for (size_t a = 0; a < rows; a++) row[a] = tile[a * TILE_ROW + c];
        }
      }
}

/* Copies an array between the caller's order and the server's. `box` is NULL for a list, which has only one. */
static void copy_array(fp_solver *solver, double *to, const double *from, size_t count, const fp_box *box,
                       int is_to_server) {
  if (box && solver->order == FP_FORTRAN_ORDER) {
    const size_t nx = (size_t)box->shape[0], ny = (size_t)box->shape[1], nz = (size_t)box->shape[2];
    reverse_axes(to, from, is_to_server ? nz : nx, ny, is_to_server ? nx : nz, solver->tile);
  } else if (count > 0) memcpy(to, from, 8 * count);
}

/* The segment from fp_alloc in which the server can use this array as it is. */
static const Segment *in_place(const fp_solver *solver, const double *array, size_t count, const fp_box *box) {
  if (box && solver->order == FP_FORTRAN_ORDER) return NULL;
  for (const Segment *segment = solver->lent; segment; segment = segment->next) {
    const uintptr_t offset = ((uintptr_t)array - (uintptr_t)segment->values) / 8;
    if (segment->id && offset <= segment->count && count <= segment->count - offset) return segment;
  }
  return NULL;
}

/* Room for `count` values in one of our own segments. It grows with some to spare, since particles come and go. */
static fp_status stage(fp_solver *solver, Staging *staging, int which, size_t count) {
  Segment *segment = &solver->own[which];
  staging->segment = segment, staging->used = 0;
  if (segment->values && count <= segment->count) return FP_OK;
  const size_t spare = segment->values ? count / 4 : 0;
  TRY(drop(solver, segment->id));
  free_segment(segment);
  return make_segment(solver, segment, count + spare + 1);
}

static void add_array(fp_solver *solver, const Segment *segment, size_t start, size_t count) {
  add(&solver->request, "{\"$array\":[%llu,%zu,%zu]}", (unsigned long long)segment->id, start, count);
}

/* Names an array in the request: where it lies, or where it is staged, after a copy if it is an input. */
static void add_values(fp_solver *solver, Staging *staging, const double *array, size_t count, const fp_box *box,
                       int is_input) {
  const Segment *lent = in_place(solver, array, count, box);
  if (lent) {
    add_array(solver, lent, (size_t)(array - lent->values), count);
    return;
  }
  if (is_input) copy_array(solver, staging->segment->values + staging->used, array, count, box, 1);
  add_array(solver, staging->segment, staging->used, count);
  staging->used += count;
}

/* What goes before a box in lists by level. */
static const char *box_prefix(const fp_solver *solver, size_t i) {
  if (solver->kind == GRID) return "";
  return i == 0 ? "[[" : solver->boxes[i].level > solver->boxes[i - 1].level ? "],[" : ",";
}

static const char *boxes_suffix(const fp_solver *solver) { return solver->kind == GRID ? "" : "]]"; }

/* One component of each box's array. A box's components follow each other. `arrays` may be NULL for outputs. */
static void add_boxes(fp_solver *solver, Staging *staging, const double *const *arrays, size_t component, int is_input) {
  for (size_t i = 0; i < solver->box_count; i++) {
    const fp_box *box = &solver->boxes[i];
    add(&solver->request, "%s", box_prefix(solver, i));
    add_values(solver, staging, arrays ? arrays[i] + component * size_of(box) : NULL, size_of(box), box, is_input);
  }
  add(&solver->request, "%s", boxes_suffix(solver));
}

/* The room that these arrays need: none if the server can use them all in place. */
static size_t staged_count(const fp_solver *solver, const double *const *arrays, size_t components) {
  for (size_t i = 0; i < solver->box_count; i++) {
    const fp_box *box = &solver->boxes[i];
    if (!arrays || !in_place(solver, arrays[i], components * size_of(box), box)) return components * solver->value_count;
  }
  return 0;
}

/* The options of a call that writes its results where it is told to: to the caller's arrays if none are staged. */
static void add_out(fp_solver *solver, Staging *out, double *const *arrays, size_t components, size_t staged) {
  Text *request = &solver->request;
  if (staged && !out->segment->id) {
    add(request, "{}");
    return;
  }
  add(request, components > 1 ? "{\"out\":[" : "{\"out\":");
  for (size_t c = 0; c < components; c++) {
    add(request, c ? "," : "");
    add_boxes(solver, out, staged ? NULL : (const double *const *)arrays, c, 0);
  }
  add(request, components > 1 ? "]}" : "}");
}

/* Ends a request whose arguments are complete, and sends it. The `count` values of its results are then in `out`. */
static fp_status fetch(fp_solver *solver, const Staging *in, Staging *out, size_t count) {
  add(&solver->request, "]");
  if (out->segment->id) {
    add(&solver->request, ",\"into\":");
    add_array(solver, out->segment, 0, count);
  }
  add(&solver->request, "}");
  out->used = count;
  return exchange(solver, in, out);
}

/* For results by box, which come by component and then by box. */
static fp_status fetch_boxes(fp_solver *solver, const Staging *in, Staging *out, double *const *arrays,
                             size_t components, size_t staged) {
  TRY(fetch(solver, in, out, staged));
  const double *result = out->segment->values;
  for (size_t c = 0; arrays && staged && c < components; c++)
    for (size_t i = 0; i < solver->box_count; i++) {
      const fp_box *box = &solver->boxes[i];
      copy_array(solver, arrays[i] + c * size_of(box), result, size_of(box), box, 0);
      result += size_of(box);
    }
  return FP_OK;
}

static fp_status fetch_list(fp_solver *solver, const Staging *in, Staging *out, double *array, size_t count) {
  TRY(fetch(solver, in, out, count));
  if (array) copy_array(solver, array, out->segment->values, count, NULL, 0);
  return FP_OK;
}

/* ---- Plans ---- */

static fp_status drop_solution(fp_solver *solver) {
  const uint64_t id = solver->solution_id;
  forget_solution(solver);
  return drop(solver, id);
}

static fp_status drop_plan(fp_solver *solver) {
  TRY(drop_solution(solver));
  const uint64_t id = solver->plan_id;
  solver->plan_id = 0;
  return drop(solver, id);
}

static fp_status start_plan(fp_solver *solver, const char *options) {
  TRY(enter(solver));
  solver->kind = NO_PLAN;
  solver->is_rescaled = solver->is_moved = solver->has_softening_list = 0;
  clear(&solver->options);
  add_string(&solver->options, options && options[strspn(options, " ")] ? options : "{}");
  if (solver->options.has_failed) return out_of_memory(solver);
  /* A child that has died since the last call is no fault of this plan. */
  if (solver->child && child_has_ended(solver)) stop_child(solver);
  return drop_plan(solver);
}

static fp_status send_rescale(fp_solver *solver, const double spacing[3], const double origin[3]) {
  Text *request = begin(solver);
  add(request, "{\"on\":%llu,\"call\":\"rescale\",\"args\":[", (unsigned long long)solver->plan_id);
  add_triple(request, spacing);
  if (origin) add(request, ","), add_triple(request, origin);
  add(request, "]}");
  return exchange(solver, NULL, NULL);
}

/* Ends a request that has the layout, with the options. */
static fp_status send_plan(fp_solver *solver, const Staging *in) {
  /* An empty list says that each solve brings its own. */
  const char *softening = solver->has_softening_list ? ",\"softening\":[]" : "";
  add(&solver->request, ",{\"$json\":%s%s}]}", solver->options.bytes, softening);
  TRY(exchange(solver, in, NULL));
  solver->plan_id = solver->last_id;
  return FP_OK;
}

static fp_status ensure_sampled_plan(fp_solver *solver) {
  if (solver->plan_id) return FP_OK;
  TRY(ensure_child(solver));
  Text *request = begin(solver);
  add(request, "{\"call\":\"createSolver\",\"keep\":true,\"args\":[");
  if (solver->kind == HIERARCHY)
    add(request, "{\"centering\":%s,\"levels\":",
        solver->samples == FP_NODES ? "\"node\""
        : solver->samples == FP_CELL_AVERAGES ? "\"cell\",\"samples\":\"average\"" : "\"cell\"");
  for (size_t i = 0; i < solver->box_count; i++) {
    const fp_box *box = &solver->boxes[i];
    add(request, "%s{\"shape\":[%d,%d,%d],\"spacing\":", box_prefix(solver, i), box->shape[0], box->shape[1],
        box->shape[2]);
    add_triple(request, box->spacing);
    add(request, ",\"origin\":");
    add_triple(request, box->origin);
    add(request, "}");
  }
  add(request, solver->kind == HIERARCHY ? "]]}" : "");
  TRY(send_plan(solver, NULL));
  if (!solver->is_rescaled) return FP_OK;
  const fp_status status = send_rescale(solver, solver->spacing, solver->is_moved ? solver->origin : NULL);
  if (status != FP_OK) drop_plan(solver);
  return status;
}

static fp_status plan_boxes(fp_solver *solver, Kind kind, int count, const fp_box *boxes, fp_order order) {
  if (count < 1 || !boxes) return fail(solver, FP_INVALID_INPUT, "a hierarchy needs at least one box");
  if (order != FP_C_ORDER && order != FP_FORTRAN_ORDER)
    return fail(solver, FP_INVALID_INPUT, "the order must be FP_C_ORDER or FP_FORTRAN_ORDER, not %d", (int)order);
  for (int i = 0; i < count; i++) {
    const int before = i ? boxes[i - 1].level : 0;
    if (boxes[i].level != before && (i == 0 || boxes[i].level != before + 1))
      return fail(solver, FP_INVALID_INPUT, "boxes are listed by level, from 0 and without a gap, but box %d has level %d",
                  i, boxes[i].level);
  }
  free(solver->boxes);
  solver->boxes = (fp_box *)malloc((size_t)count * sizeof *boxes);
  if (!solver->tile && order == FP_FORTRAN_ORDER) solver->tile = (double *)malloc(sizeof(double) * TILE * TILE_ROW);
  if (!solver->boxes || (!solver->tile && order == FP_FORTRAN_ORDER)) return out_of_memory(solver);
  memcpy(solver->boxes, boxes, (size_t)count * sizeof *boxes);
  solver->kind = kind, solver->box_count = (size_t)count, solver->order = order;
  /* The server checks the shapes, and that they fit in memory. */
  const fp_status status = ensure_sampled_plan(solver);
  if (status != FP_OK) solver->kind = NO_PLAN;
  solver->value_count = 0;
  for (int i = 0; i < count && status == FP_OK; i++) solver->value_count += size_of(&boxes[i]);
  return status;
}

/* Stages particles, and starts a request that has them as its first argument. */
static fp_status begin_with_particles(fp_solver *solver, const char *start, Staging *in, size_t count,
                                      const double *positions, const double *charges, const double *softening) {
  TRY(stage(solver, in, DENSITY, (softening ? 5 : 4) * count));
  add(begin(solver), "%s,\"keep\":true,\"args\":[{\"positions\":", start);
  add_values(solver, in, positions, 3 * count, NULL, 1);
  add(&solver->request, ",\"charges\":");
  add_values(solver, in, charges, count, NULL, 1);
  if (softening) add(&solver->request, ",\"softening\":"), add_values(solver, in, softening, count, NULL, 1);
  add(&solver->request, "}");
  return FP_OK;
}

static fp_status ensure_particle_plan(fp_solver *solver, size_t count, const double *positions, const double *charges) {
  if (count > MOST_VALUES) return fail(solver, FP_TOO_LARGE, "%zu particles are too many", count);
  if (count > 0 && (!positions || !charges)) return fail(solver, FP_INVALID_INPUT, "positions or charges is NULL");
  if (solver->plan_id) return FP_OK;
  Staging in;
  TRY(ensure_child(solver));
  TRY(begin_with_particles(solver, "{\"call\":\"createSolver\"", &in, count, positions, charges, NULL));
  return send_plan(solver, &in);
}

static fp_status require_kind(fp_solver *solver, int is_right, const char *function) {
  static const char *const PLANS[] = {"no plan", "a plan for a grid", "a plan for a hierarchy", "a plan for particles"};
  return is_right ? FP_OK : fail(solver, FP_INVALID_INPUT, "%s does not suit a solver with %s", function, PLANS[solver->kind]);
}

static fp_status require_arrays(fp_solver *solver, const double *const *arrays, const char *what) {
  for (size_t i = 0; i < solver->box_count; i++)
    if (!arrays || !arrays[i]) return fail(solver, FP_INVALID_INPUT, "an array of the %s is NULL", what);
  return FP_OK;
}

static fp_status require_solution(fp_solver *solver) {
  return solver->solution_id ? FP_OK : fail(solver, FP_INVALID_INPUT, "there is no solution: solve first");
}

static void name_solve(const fp_solver *solver, char *start, size_t room) {
  snprintf(start, room, "{\"on\":%llu,\"call\":\"solve\",\"only\":[\"charge\",\"energy\",\"potential\"]",
           (unsigned long long)solver->plan_id);
}

static fp_status keep_solution(fp_solver *solver) {
  solver->solution_id = solver->last_id;
  solver->charge = read_number(member(solver, "charge"));
  solver->energy = read_number(member(solver, "energy"));
  return FP_OK;
}

static fp_status solve_boxes(fp_solver *solver, const double *const *density, double *const *potential) {
  TRY(drop_solution(solver));
  TRY(require_arrays(solver, density, "density"));
  if (potential) TRY(require_arrays(solver, (const double *const *)potential, "potential"));
  TRY(ensure_sampled_plan(solver));
  Staging in, out;
  char start[128];
  const size_t staged = staged_count(solver, (const double *const *)potential, 1);
  TRY(stage(solver, &in, DENSITY, staged_count(solver, density, 1)));
  TRY(stage(solver, &out, POTENTIAL, staged));
  name_solve(solver, start, sizeof start);
  add(begin(solver), "%s,\"keep\":true,\"args\":[", start);
  add_boxes(solver, &in, density, 0, 1);
  add(&solver->request, ",");
  add_out(solver, &out, potential, 1, staged);
  TRY(fetch_boxes(solver, &in, &out, potential, 1, staged));
  return keep_solution(solver);
}

static void begin_method(fp_solver *solver, const char *method) {
  add(begin(solver), "{\"on\":%llu,\"call\":\"%s\",\"args\":[", (unsigned long long)solver->solution_id, method);
}

static fp_status vector_of(fp_solver *solver, const char *method, double *const *field, int is_by_box) {
  TRY(enter(solver));
  TRY(require_kind(solver, is_by_box ? solver->kind != PARTICLES : solver->kind != HIERARCHY,
                   is_by_box ? "a field by box" : "a field in one array"));
  TRY(require_solution(solver));
  Staging out;
  if (solver->kind == PARTICLES) {
    if (!*field && solver->value_count > 0) return fail(solver, FP_INVALID_INPUT, "the field is NULL");
    TRY(stage(solver, &out, RESULT, 3 * solver->value_count));
    begin_method(solver, method);
    return fetch_list(solver, NULL, &out, *field, 3 * solver->value_count);
  }
  TRY(require_arrays(solver, (const double *const *)field, "field"));
  const int takes_out = strcmp(method, "field") == 0;
  const size_t staged = staged_count(solver, takes_out ? (const double *const *)field : NULL, 3);
  TRY(stage(solver, &out, RESULT, staged));
  begin_method(solver, method);
  if (takes_out) add_out(solver, &out, field, 3, staged);
  return fetch_boxes(solver, NULL, &out, field, 3, staged);
}

static fp_status values_at(fp_solver *solver, const char *method, size_t count, const double *points, double *values,
                           size_t width) {
  TRY(enter(solver));
  TRY(require_solution(solver));
  if (count > MOST_VALUES) return fail(solver, FP_TOO_LARGE, "%zu points are too many", count);
  if (count > 0 && (!points || !values)) return fail(solver, FP_INVALID_INPUT, "the points or their values are NULL");
  Staging in, out;
  TRY(stage(solver, &in, POINTS, 3 * count));
  TRY(stage(solver, &out, RESULT, width * count));
  begin_method(solver, method);
  add_values(solver, &in, points, 3 * count, NULL, 1);
  return fetch_list(solver, &in, &out, values, width * count);
}

/* ---- The functions of the header ---- */

fp_solver *fp_open(void) {
  fp_solver *solver = (fp_solver *)calloc(1, sizeof *solver);
  if (solver) forget_solution(solver);
  return solver;
}

void fp_close(fp_solver *solver) {
  if (!solver) return;
  stop_child(solver);
  while (solver->lent) fp_free(solver, solver->lent->values);
  Text *const texts[] = {&solver->request, &solver->reply, &solver->message, &solver->warnings, &solver->options};
  for (size_t i = 0; i < sizeof texts / sizeof *texts; i++) free(texts[i]->bytes);
  free(solver->boxes);
  free(solver->tile);
  free(solver);
}

const char *fp_message(const fp_solver *solver) {
  if (!solver || solver->message.has_failed) return "memory has run out";
  return solver->message.bytes ? solver->message.bytes : "";
}

fp_status fp_plan_grid(fp_solver *solver, const int shape[3], const double spacing[3], const double origin[3],
                       fp_order order, const char *options) {
  TRY(start_plan(solver, options));
  if (!shape || !spacing) return fail(solver, FP_INVALID_INPUT, "the shape or the spacing is NULL");
  fp_box box;
  box.level = 0;
  for (int axis = 0; axis < 3; axis++)
    box.shape[axis] = shape[axis], box.spacing[axis] = spacing[axis], box.origin[axis] = origin ? origin[axis] : 0;
  return plan_boxes(solver, GRID, 1, &box, order);
}

fp_status fp_plan_hierarchy(fp_solver *solver, int count, const fp_box *boxes, fp_samples samples, fp_order order,
                            const char *options) {
  TRY(start_plan(solver, options));
  if (samples != FP_CELL_CENTERS && samples != FP_CELL_AVERAGES && samples != FP_NODES)
    return fail(solver, FP_INVALID_INPUT, "samples must be FP_CELL_CENTERS, FP_CELL_AVERAGES or FP_NODES");
  solver->samples = samples;
  return plan_boxes(solver, HIERARCHY, count, boxes, order);
}

fp_status fp_plan_particles(fp_solver *solver, size_t count, const double *positions, const double *charges,
                            const double *softening, const char *options) {
  TRY(start_plan(solver, options));
  solver->has_softening_list = softening != NULL;
  TRY(ensure_particle_plan(solver, count, positions, charges));
  solver->kind = PARTICLES;
  return FP_OK;
}

fp_status fp_rescale(fp_solver *solver, const double spacing[3], const double origin[3]) {
  TRY(enter(solver));
  TRY(require_kind(solver, solver->kind == GRID || solver->kind == HIERARCHY, "fp_rescale"));
  if (!spacing) return fail(solver, FP_INVALID_INPUT, "the spacing is NULL");
  TRY(ensure_sampled_plan(solver));
  TRY(send_rescale(solver, spacing, origin));
  memcpy(solver->spacing, spacing, sizeof solver->spacing);
  if (origin) memcpy(solver->origin, origin, sizeof solver->origin);
  solver->is_rescaled = 1, solver->is_moved |= origin != NULL;
  return FP_OK;
}

fp_status fp_solve(fp_solver *solver, const double *density, double *potential) {
  TRY(enter(solver));
  TRY(require_kind(solver, solver->kind == GRID, "fp_solve"));
  return solve_boxes(solver, &density, potential ? &potential : NULL);
}

fp_status fp_solve_boxes(fp_solver *solver, const double *const *density, double *const *potential) {
  TRY(enter(solver));
  TRY(require_kind(solver, solver->kind == HIERARCHY, "fp_solve_boxes"));
  return solve_boxes(solver, density, potential);
}

fp_status fp_solve_particles(fp_solver *solver, size_t count, const double *positions, const double *charges,
                             const double *softening, double *potential) {
  TRY(enter(solver));
  TRY(require_kind(solver, solver->kind == PARTICLES, "fp_solve_particles"));
  TRY(drop_solution(solver));
  if (count > 0 && !softening != !solver->has_softening_list)
    return fail(solver, FP_INVALID_INPUT, "pass a softening for each particle to the plan and to every solve, or to none");
  TRY(ensure_particle_plan(solver, count, positions, charges));
  Staging in, out;
  char start[128];
  TRY(stage(solver, &out, POTENTIAL, count));
  name_solve(solver, start, sizeof start);
  TRY(begin_with_particles(solver, start, &in, count, positions, charges, softening));
  TRY(fetch_list(solver, &in, &out, potential, count));
  solver->value_count = count;
  return keep_solution(solver);
}

fp_status fp_field(fp_solver *solver, double *field) { return vector_of(solver, "field", &field, 0); }

fp_status fp_field_boxes(fp_solver *solver, double *const *field) { return vector_of(solver, "field", field, 1); }

fp_status fp_magnetic_field(fp_solver *solver, double *field) { return vector_of(solver, "magneticField", &field, 0); }

fp_status fp_magnetic_field_boxes(fp_solver *solver, double *const *field) {
  return vector_of(solver, "magneticField", field, 1);
}

fp_status fp_potential_at(fp_solver *solver, size_t count, const double *points, double *potential) {
  return values_at(solver, "potentialAt", count, points, potential, 1);
}

fp_status fp_field_at(fp_solver *solver, size_t count, const double *points, double *field) {
  return values_at(solver, "fieldAt", count, points, field, 3);
}

double fp_charge(const fp_solver *solver) { return solver ? solver->charge : NAN; }

double fp_energy(const fp_solver *solver) { return solver ? solver->energy : NAN; }

fp_status fp_warnings(fp_solver *solver, const char **text) {
  if (text) *text = "";
  TRY(enter(solver));
  TRY(require_solution(solver));
  if (!text) return fail(solver, FP_INVALID_INPUT, "the place for the text is NULL");
  add(begin(solver), "{\"on\":%llu,\"only\":[\"warnings\"]}", (unsigned long long)solver->solution_id);
  TRY(exchange(solver, NULL, NULL));
  clear(&solver->warnings);
  for (const char *at = member(solver, "warnings"); (*at == '[' || *at == ',') && at[1] == '"';) {
    at = read_string(at + 1, &solver->warnings);
    add(&solver->warnings, "\n");
  }
  if (solver->warnings.has_failed) return out_of_memory(solver);
  *text = solver->warnings.bytes;
  return FP_OK;
}

double *fp_alloc(fp_solver *solver, size_t count) {
  if (enter(solver) != FP_OK || ensure_child(solver) != FP_OK) return NULL;
  Segment *segment = count <= MOST_VALUES ? (Segment *)calloc(1, sizeof *segment) : NULL;
  if ((segment ? make_segment(solver, segment, count ? count : 1) : out_of_memory(solver)) != FP_OK) {
    free(segment);
    return NULL;
  }
  segment->next = solver->lent;
  solver->lent = segment;
  return segment->values;
}

void fp_free(fp_solver *solver, double *array) {
  if (enter(solver) != FP_OK) return;
  for (Segment **link = &solver->lent; *link; link = &(*link)->next) {
    Segment *segment = *link;
    if (segment->values != array) continue;
    *link = segment->next;
    drop(solver, segment->id);
    free_segment(segment);
    free(segment);
    return;
  }
}

void fp_cancel(fp_solver *solver) {
  if (solver) solver->is_cancelled = 1;
}
