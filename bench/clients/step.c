/* Times warm steps from C. Prints a label and the seconds of each step, a line a case.   step SIZE THREADS STEPS */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

#include "freepoisson.h"

static double now(void) {
  struct timespec time;
  clock_gettime(CLOCK_MONOTONIC, &time);
  return time.tv_sec + 1e-9 * time.tv_nsec;
}

static void report(const char *label, fp_order order, int is_in_place, int size, int threads, int steps) {
  const size_t count = (size_t)size * size * size;
  const double h = 12.0 / size;
  char options[64];
  snprintf(options, sizeof options, "{\"equation\": \"coulomb\", \"threads\": %d}", threads);
  fp_solver *solver = fp_open();
  fp_status status = fp_plan_grid(solver, (int[]){size, size, size}, (double[]){h, h, h}, NULL, order, options);
  double *density = status ? NULL : is_in_place ? fp_alloc(solver, 2 * count) : malloc(16 * count);
  if (!density) fprintf(stderr, "%s\n", fp_message(solver)), exit(1);
  for (size_t n = 0; n < count; n++) {
    const double x = n / size / size - size / 2.0, y = n / size % size - size / 2.0, z = n % size - size / 2.0;
    density[n] = exp(-h * h * (x * x + y * y + z * z));
  }
  printf("%s", label);
  for (int step = -steps; step < steps; step++) {
    const double start = now();
    if (fp_solve(solver, density, density + count)) fprintf(stderr, "%s\n", fp_message(solver)), exit(1);
    if (step >= 0) printf("\t%g", now() - start);
  }
  printf("\n");
  if (!is_in_place) free(density);
  fp_close(solver);
}

int main(int count, char **arguments) {
  if (count != 4) return 2;
  const int size = atoi(arguments[1]), threads = atoi(arguments[2]), steps = atoi(arguments[3]);
  report("C", FP_C_ORDER, 0, size, threads, steps);
  report("C, fp_alloc", FP_C_ORDER, 1, size, threads, steps);
  report("C, Fortran order", FP_FORTRAN_ORDER, 0, size, threads, steps);
  return 0;
}
