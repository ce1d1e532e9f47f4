/*
 * The gravity of a Gaussian cloud of unit mass, on a grid and on nested cells, and that of two stars. Each answer is
 * checked against the exact one.
 *
 *   cc example.c freepoisson.c -lm -o example && ./example
 */
#include <math.h>
#include <stdio.h>
#include <stdlib.h>

#include "freepoisson.h"

enum { N = 48, CELLS = N * N * N };

static const double PI = 3.14159265358979323846;
static const char *const GRAVITY = "{\"equation\": \"gravity\"}";

static double density[2][CELLS], potential[2][CELLS], field[2][3 * CELLS];

static void require(fp_solver *solver, fp_status status) {
  if (status == FP_OK) return;
  fprintf(stderr, "freepoisson: %s\n", fp_message(solver));
  exit(1);
}

static void check(const char *what, double found, double exact) {
  printf("%-22s %12.8f, exactly %12.8f\n", what, found, exact);
  if (!(fabs(found / exact - 1) < 1e-4)) exit(1);
}

static void fill_with_cloud(const fp_box *box, double *values) {
  for (int i = 0; i < N; i++)
    for (int j = 0; j < N; j++)
      for (int k = 0; k < N; k++) {
        const double x = box->origin[0] + i * box->spacing[0], y = box->origin[1] + j * box->spacing[1],
                     z = box->origin[2] + k * box->spacing[2];
        values[(i * N + j) * N + k] = exp(-(x * x + y * y + z * z)) / pow(PI, 1.5);
      }
}

/* Checks the sample (30, 24, 24) of a box. */
static void check_cloud(const fp_box *box, const double *phi, const double *g) {
  const int at = (30 * N + 24) * N + 24;
  const double x = box->origin[0] + 30 * box->spacing[0], y = box->origin[1] + 24 * box->spacing[1];
  const double r = sqrt(x * x + 2 * y * y), mass_within = erf(r) - 2 * r * exp(-r * r) / sqrt(PI);
  check("  potential", phi[at], -erf(r) / r);
  check("  acceleration along x", g[at], -mass_within * x / (r * r * r));
}

int main(void) {
  fp_solver *solver = fp_open();
  /* Cells over [-4.8, 4.8], and finer ones over [-2.4, 2.4]. */
  const fp_box boxes[2] = {{0, {N, N, N}, {0.2, 0.2, 0.2}, {-4.7, -4.7, -4.7}},
                           {1, {N, N, N}, {0.1, 0.1, 0.1}, {-2.35, -2.35, -2.35}}};
  for (int i = 0; i < 2; i++) fill_with_cloud(&boxes[i], density[i]);

  puts("A grid");
  require(solver, fp_plan_grid(solver, boxes[0].shape, boxes[0].spacing, boxes[0].origin, FP_C_ORDER, GRAVITY));
  require(solver, fp_solve(solver, density[0], potential[0]));
  require(solver, fp_field(solver, field[0]));
  check_cloud(&boxes[0], potential[0], field[0]);
  check("  energy", fp_energy(solver), -1 / sqrt(2 * PI));

  puts("Two levels of cells");
  const double *const densities[] = {density[0], density[1]};
  double *const potentials[] = {potential[0], potential[1]}, *const fields[] = {field[0], field[1]};
  require(solver, fp_plan_hierarchy(solver, 2, boxes, FP_CELL_CENTERS, FP_C_ORDER, GRAVITY));
  require(solver, fp_solve_boxes(solver, densities, potentials));
  require(solver, fp_field_boxes(solver, fields));
  check_cloud(&boxes[1], potential[1], field[1]);

  puts("Two stars");
  const double positions[] = {0, 0, 0, 2, 0, 0}, masses[] = {1, 3};
  double acceleration[6];
  require(solver, fp_plan_particles(solver, 2, positions, masses, NULL, GRAVITY));
  require(solver, fp_solve_particles(solver, 2, positions, masses, NULL, NULL));
  require(solver, fp_field(solver, acceleration));
  check("  acceleration along x", acceleration[0], 3.0 / 4);
  check("  energy", fp_energy(solver), -3.0 / 2);

  fp_close(solver);
  return 0;
}
