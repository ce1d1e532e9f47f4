/*
 * `checks results FOLDER` solves the inputs there in every order and kind of memory, and compares the results with
 * the library's, which are there too. `checks NAME` runs another of the groups at the end.
 */
#define _GNU_SOURCE
#include <dirent.h>
#include <locale.h>
#include <math.h>
#include <pthread.h>
#include <signal.h>
#include <stdio.h>
#include <stdlib.h>
#include <string.h>
#include <sys/time.h>
#include <sys/wait.h>
#include <time.h>
#include <unistd.h>

#include "freepoisson.h"

#define CHECK(claim)                                                                              \
  do {                                                                                            \
    if (!(claim)) fprintf(stderr, "line %d: %s; %s\n", __LINE__, #claim, fp_message(solver)), abort(); \
  } while (0)
#define WORKS(call) CHECK((call) == FP_OK && !*fp_message(solver))
#define FAILS(call, code, cause) CHECK((call) == (code) && strstr(fp_message(solver), cause))

enum { SMALL = 12 * 13 * 14, PARTICLES = 500 };

static const fp_box GRID = {0, {5, 260, 270}, {0.5, 0.5, 0.5}, {1, -2, 0.1}};
static const fp_box BOXES[] = {{0, {12, 13, 14}, {1, 1, 1}, {0.5, 0.5, 0.5}},
                               {1, {4, 6, 8}, {0.5, 0.5, 0.5}, {4.25, 4.25, 4.25}},
                               {1, {2, 6, 8}, {0.5, 0.5, 0.5}, {6.25, 4.25, 4.25}}};
static const double POINTS[] = {2, 3, 4, 500, 0, -7};
static const char *folder;
static fp_solver *volatile to_cancel;

static size_t size_of(const fp_box *box) { return (size_t)(box->shape[0] * box->shape[1] * box->shape[2]); }

static double *load(const char *name, size_t count) {
  char path[999];
  snprintf(path, sizeof path, "%s/%s", folder, name);
  FILE *file = fopen(path, "rb");
  double *values = malloc(8 * count);
  if (!file || fread(values, 8, count, file) != count || fgetc(file) != EOF) perror(path), abort();
  fclose(file);
  return values;
}

/* The place in `order` of the sample with the index n in C order. */
static size_t place(const fp_box *box, size_t n, fp_order order) {
  const size_t nx = (size_t)box->shape[0], ny = (size_t)box->shape[1], nz = (size_t)box->shape[2];
  return order == FP_C_ORDER ? n : n / nz / ny + nx * (n / nz % ny + ny * (n % nz));
}

/* The file has the density, the potential, E and B by component and box, and then the energy and the point values. */
static void check_boxes(const char *name, int count, const fp_box *boxes, fp_order order, int is_lent) {
  fp_solver *solver = fp_open();
  const char *options = "{\"equation\": \"si\",\n\"gamma\": 1.5}";
  size_t total = 0;
  double *arrays[4][3], at[8];
  if (count == 1) WORKS(fp_plan_grid(solver, boxes->shape, boxes->spacing, boxes->origin, order, options));
  else WORKS(fp_plan_hierarchy(solver, count, boxes, FP_CELL_AVERAGES, order, options));
  for (int i = 0; i < count; i++) total += size_of(&boxes[i]);
  double *expected = load(name, 8 * total + 9), *next = expected;
  for (int i = 0; i < count; i++) {
    const size_t size = size_of(&boxes[i]);
    for (int kind = 0; kind < 4; kind++) {
      const size_t values = kind < 2 ? size : 3 * size;
      CHECK((arrays[kind][i] = is_lent ? fp_alloc(solver, values) : malloc(8 * values)));
    }
    for (size_t n = 0; n < size; n++) arrays[0][i][place(&boxes[i], n, order)] = *next++;
  }
  if (count == 1) {
    WORKS(fp_solve(solver, arrays[0][0], arrays[1][0]));
    WORKS(fp_field(solver, arrays[2][0]));
    WORKS(fp_magnetic_field(solver, arrays[3][0]));
  } else {
    WORKS(fp_solve_boxes(solver, (const double *const *)arrays[0], arrays[1]));
    WORKS(fp_field_boxes(solver, arrays[2]));
    WORKS(fp_magnetic_field_boxes(solver, arrays[3]));
  }
  for (size_t part = 0; part < 7; part++)
    for (int i = 0; i < count; i++) {
      const size_t size = size_of(&boxes[i]);
      const double *found = part ? arrays[2 + (part - 1) / 3][i] + (part - 1) % 3 * size : arrays[1][i];
      for (size_t n = 0; n < size; n++) CHECK(found[place(&boxes[i], n, order)] == *next++);
    }
  CHECK(fp_energy(solver) == *next++);
  WORKS(fp_potential_at(solver, 2, POINTS, at));
  WORKS(fp_field_at(solver, 2, POINTS, at + 2));
  CHECK(memcmp(at, next, sizeof at) == 0);
  for (int n = 0; n < 4 * count && !is_lent; n++) free(arrays[n % 4][n / 4]);
  free(expected);
  fp_close(solver);
}

/* The file has the positions, the charges, the softenings, the potential and the field. */
static void check_particles(void) {
  fp_solver *solver = fp_open();
  double *positions = load("particles", 9 * PARTICLES), found[4 * PARTICLES];
  const double *charges = positions + 3 * PARTICLES, *softening = charges + PARTICLES;
  WORKS(fp_plan_particles(solver, PARTICLES, positions, charges, softening, "{\"equation\": \"gravity\"}"));
  WORKS(fp_solve_particles(solver, PARTICLES, positions, charges, softening, found));
  WORKS(fp_field(solver, found + PARTICLES));
  CHECK(memcmp(found, softening + PARTICLES, sizeof found) == 0);
  FAILS(fp_solve_particles(solver, 2, positions, charges, NULL, found), FP_INVALID_INPUT, "softening");
  WORKS(fp_solve_particles(solver, 0, NULL, NULL, NULL, NULL));
  WORKS(fp_field(solver, NULL));
  CHECK(fp_charge(solver) == 0);
  free(positions);
  fp_close(solver);
}

static void results(void) {
  for (int variant = 0; variant < 3; variant++) {
    check_boxes("grid", 1, &GRID, variant == 1 ? FP_FORTRAN_ORDER : FP_C_ORDER, variant == 2);
    check_boxes("boxes", 3, BOXES, variant == 1 ? FP_FORTRAN_ORDER : FP_C_ORDER, variant == 2);
  }
  check_particles();
}

static fp_solver *small_solver(void) {
  fp_solver *solver = fp_open();
  WORKS(fp_plan_grid(solver, BOXES->shape, BOXES->spacing, NULL, FP_C_ORDER, "{\"equation\": \"coulomb\"}"));
  return solver;
}

/* One full cell in a corner acts on the far corner as a point does. */
static void solve_small(fp_solver *solver, double value, double step) {
  double density[SMALL] = {value}, potential[SMALL];
  WORKS(fp_solve(solver, density, potential));
  CHECK(fabs(potential[SMALL - 1] * sqrt(11 * 11 + 12 * 12 + 13 * 13) / (value * step * step) - 1) < 1e-6);
  CHECK(fp_charge(solver) == value * step * step * step);
}

static void errors(void) {
  const char *text;
  double density[SMALL] = {0, NAN}, field[3 * SMALL];
  fp_solver *solver = NULL;
  FAILS(fp_solve(solver, density, NULL), FP_TOO_LARGE, "memory");
  solver = fp_open();
  FAILS(fp_solve(solver, density, NULL), FP_INVALID_INPUT, "no plan");
#define PLAN(shape, spacing, options) fp_plan_grid(solver, shape, spacing, NULL, FP_C_ORDER, options)
  FAILS(PLAN(BOXES->shape, BOXES->spacing, "{\"equaton\": 1}"), FP_INVALID_OPTION, "unknown option \"equaton\"");
  FAILS(PLAN(BOXES->shape, BOXES->spacing, "{}}], \"call\": \"read\""), FP_INVALID_OPTION, "not valid JSON");
  FAILS(PLAN(((int[]){4, -4, 4}), BOXES->spacing, NULL), FP_INVALID_INPUT, "[4, -4, 4]");
  FAILS(PLAN(((int[]){30000, 30000, 30000}), BOXES->spacing, NULL), FP_TOO_LARGE, "GiB");
  FAILS(PLAN(BOXES->shape, ((double[]){1, INFINITY, 1}), ""), FP_INVALID_INPUT, "Infinity");
  FAILS(fp_plan_hierarchy(solver, 2, BOXES + 1, FP_NODES, FP_C_ORDER, NULL), FP_INVALID_INPUT, "box 0 has level 1");
  FAILS(fp_solve(solver, density, NULL), FP_INVALID_INPUT, "no plan");
  WORKS(PLAN(BOXES->shape, BOXES->spacing, "{\"equation\": \"coulomb\"}"));
  FAILS(fp_solve(solver, NULL, NULL), FP_INVALID_INPUT, "NULL");
  FAILS(fp_solve(solver, density, NULL), FP_INVALID_INPUT, "[0, 0, 1]");
  FAILS(fp_field(solver, field), FP_INVALID_INPUT, "solve first");
  FAILS(fp_solve_particles(solver, 1, density, density, NULL, NULL), FP_INVALID_INPUT, "a plan for a grid");
  FAILS(fp_rescale(solver, GRID.origin, NULL), FP_INVALID_INPUT, "spacing");
  CHECK(isnan(fp_energy(solver)) && !fp_alloc(solver, (size_t)-1) && !fp_alloc(solver, (size_t)1 << 45));
  /* A locale with a decimal comma, which the test has made. */
  CHECK(setlocale(LC_NUMERIC, "comma") && *localeconv()->decimal_point == ',');
  WORKS(fp_rescale(solver, GRID.spacing, GRID.origin));
  solve_small(solver, 3, 0.5);
  FAILS(fp_magnetic_field(solver, field), FP_INVALID_OPTION, "gamma");
  WORKS(fp_warnings(solver, &text));
  CHECK(strstr(text, "cut off") && text[strlen(text) - 1] == '\n');
  fp_close(solver);

  setenv("FREEPOISSON_COMMAND", "/no/such/command", 1);
  solver = fp_open();
  FAILS(PLAN(BOXES->shape, BOXES->spacing, NULL), FP_UNAVAILABLE, "npm install");
  setenv("FREEPOISSON_COMMAND", "false", 1);
  FAILS(PLAN(BOXES->shape, BOXES->spacing, NULL), FP_FAILED, "status 1");
  fp_close(solver);
}

static long number_in(const char *format, int pid, const char *key) {
  char path[99], text[9999] = "";
  snprintf(path, sizeof path, format, pid);
  FILE *file = fopen(path, "r");
  if (!file || !fread(text, 1, sizeof text - 1, file)) perror(path), abort();
  fclose(file);
  return atol(strstr(text, key) + strlen(key));
}

static pid_t server(void) { return (pid_t)number_in("/proc/self/task/%d/children", getpid(), ""); }

static int open_files(void) {
  int count = 0;
  DIR *files = opendir("/proc/self/fd");
  while (readdir(files)) count++;
  closedir(files);
  return count;
}

static void *solve_in_thread(void *unused) {
  fp_solver *solver = small_solver();
  for (int step = 1; step < 20; step++) solve_small(solver, step, 1);
  fp_close(solver);
  return unused;
}

static void on_alarm(int number) { (void)number, fp_cancel(to_cancel); }

static void lifetime(void) {
  const int files = open_files();
  double density[SMALL] = {1};
  fp_solver *solver = small_solver();
  WORKS(fp_rescale(solver, GRID.spacing, NULL));
  solve_small(solver, 1, 0.5);
  kill(server(), SIGKILL);
  FAILS(fp_solve(solver, density, NULL), FP_FAILED, "signal 9");
  solve_small(solver, 2, 0.5);

  int status;
  const pid_t child = fork();
  for (int step = 1; step < 20; step++) solve_small(solver, child ? step : -step, 0.5);
  if (!child) fp_close(solver), _exit(0);
  CHECK(waitpid(child, &status, 0) == child && status == 0);
  solve_small(solver, 3, 0.5);

  pthread_t threads[3];
  for (int i = 0; i < 3; i++) pthread_create(&threads[i], NULL, solve_in_thread, NULL);
  for (int i = 0; i < 3; i++) pthread_join(threads[i], NULL);

  /* This would take many seconds. */
  enum { MANY = 1000000 };
  double *values = malloc(8 * 3 * MANY);
  for (int n = 0; n < 3 * MANY; n++) values[n] = drand48();
  WORKS(fp_plan_particles(solver, 9, values, values, NULL, "{\"tolerance\": 1e-10, \"threads\": 1}"));
  to_cancel = solver;
  signal(SIGALRM, on_alarm);
  alarm(1);
  FAILS(fp_solve_particles(solver, MANY, values, values, NULL, NULL), FP_ABORTED, "cancelled");
  WORKS(fp_solve_particles(solver, 1, values, values, NULL, NULL));
  CHECK(fp_charge(solver) == values[0]);
  free(values);
  fp_close(solver);
  CHECK(open_files() == files && wait(&status) < 0);
}

/* Prints the server's least resident KiB in each fifth of 5,000 steps, with a new plan after every tenth. */
static void memory(void) {
  fp_solver *solver = small_solver();
  for (int fifth = 0; fifth < 5; fifth++) {
    long least = 1L << 40;
    for (int plan = 0; plan < 100; plan++) {
      WORKS(fp_plan_grid(solver, BOXES->shape, BOXES->spacing, NULL, FP_C_ORDER, "{\"equation\": \"coulomb\"}"));
      for (int step = 1; step <= 10; step++) solve_small(solver, step, 1);
      const long resident = number_in("/proc/%d/status", server(), "VmRSS:");
      least = resident < least ? resident : least;
    }
    printf("%ld\n", least);
  }
  fp_close(solver);
}

int main(int count, char **arguments) {
  folder = arguments[count - 1];
  if (!strcmp(arguments[1], "results")) results();
  else if (!strcmp(arguments[1], "errors")) errors();
  else if (!strcmp(arguments[1], "lifetime")) lifetime();
  else if (!strcmp(arguments[1], "memory")) memory();
  else return 2;
  return 0;
}
