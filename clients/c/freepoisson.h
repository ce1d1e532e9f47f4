/*
 * freepoisson for C and C++: the potential and field of a 3D density in open space.
 *
 * Compile freepoisson.c along with your program. A solver starts `freepoisson serve` as a child process, from the
 * PATH or from the variable FREEPOISSON_COMMAND. One thread uses a solver at a time, and solvers are independent.
 *
 * `options` is NULL or a JSON object with the library's options, such as "{\"equation\": \"gravity\", \"G\": 2}".
 */
#ifndef FREEPOISSON_H
#define FREEPOISSON_H

#include <stddef.h>

#ifdef __cplusplus
extern "C" {
#endif

typedef struct fp_solver fp_solver;

/* The library's error codes. After any of them, fp_message has the cause and the solver stays usable. */
typedef enum {
  FP_OK,
  FP_INVALID_INPUT,
  FP_INVALID_OPTION,
  FP_UNSUPPORTED,
  FP_INVALID_FILE,
  FP_TOO_LARGE,
  FP_IO,
  FP_UNAVAILABLE,
  FP_ABORTED,
  FP_CLOSED,
  FP_FAILED
} fp_status;

/* Sample (i, j, k) has the index (i*ny + j)*nz + k in C order, and i + nx*(j + ny*k) in Fortran order. */
typedef enum { FP_C_ORDER, FP_FORTRAN_ORDER } fp_order;

/* What the values of a hierarchy are. */
typedef enum { FP_CELL_CENTERS, FP_CELL_AVERAGES, FP_NODES } fp_samples;

/* A box of a hierarchy. Level 0 is the coarsest. `origin` is the first sample: for cells, the first one's centre. */
typedef struct {
  int level;
  int shape[3];
  double spacing[3];
  double origin[3];
} fp_box;

/* A solver without a plan. NULL if memory has run out, which every function here then reports. */
fp_solver *fp_open(void);

/* Ends the child process and frees everything, arrays from fp_alloc too. */
void fp_close(fp_solver *solver);

/* The cause of the last call's error, in UTF-8, or "". It is valid until the next call. */
const char *fp_message(const fp_solver *solver);

/* Each plan takes the place of the one before, in the same process. `origin` may be NULL, for zero. */
fp_status fp_plan_grid(fp_solver *solver, const int shape[3], const double spacing[3], const double origin[3],
                       fp_order order, const char *options);

/* `boxes` are listed by level, coarsest first. */
fp_status fp_plan_hierarchy(fp_solver *solver, int count, const fp_box *boxes, fp_samples samples, fp_order order,
                            const char *options);

/*
 * For particles like these: those of each solve may move, come and go. `positions` has xyz triples. `softening` is
 * NULL, or a length for each particle in place of the option of that name, and then every solve has one too.
 */
fp_status fp_plan_particles(fp_solver *solver, size_t count, const double *positions, const double *charges,
                            const double *softening, const char *options);

/* Scales all lengths by one factor. These are the new ones of the grid or the first box. A NULL origin stays. */
fp_status fp_rescale(fp_solver *solver, const double spacing[3], const double origin[3]);

/* `potential` may be NULL, if only the field is wanted. */
fp_status fp_solve(fp_solver *solver, const double *density, double *potential);

/* One array for each box, in the order of the plan. */
fp_status fp_solve_boxes(fp_solver *solver, const double *const *density, double *const *potential);

fp_status fp_solve_particles(fp_solver *solver, size_t count, const double *positions, const double *charges,
                             const double *softening, double *potential);

/* All that follows is about the last solve. */

/* −∇φ. For a grid: the x, y and z components one after the other, each in the plan's order. For particles: triples. */
fp_status fp_field(fp_solver *solver, double *field);

/* One array for each box, laid out as a grid's. */
fp_status fp_field_boxes(fp_solver *solver, double *const *field);

/* B in tesla, laid out as the field. It needs the option gamma. */
fp_status fp_magnetic_field(fp_solver *solver, double *field);
fp_status fp_magnetic_field_boxes(fp_solver *solver, double *const *field);

/* At `count` xyz triples anywhere in space. The field comes as triples. */
fp_status fp_potential_at(fp_solver *solver, size_t count, const double *points, double *potential);
fp_status fp_field_at(fp_solver *solver, size_t count, const double *points, double *field);

/* ∫ρ and ½∫ρφ, or NaN if there is no solution. */
double fp_charge(const fp_solver *solver);
double fp_energy(const fp_solver *solver);

/* The doubts about the result, a line each, or "". The text is valid until the next call. */
fp_status fp_warnings(fp_solver *solver, const char **text);

/*
 * An array that the solver reads and writes in place, which in C order saves every copy. NULL after an error.
 * Leave a potential here unchanged for as long as its field is wanted. A fork shares these arrays with its parent.
 */
double *fp_alloc(fp_solver *solver, size_t count);
void fp_free(fp_solver *solver, double *array);

/* Ends the call that is under way with FP_ABORTED. Any thread and any signal handler may call this. */
void fp_cancel(fp_solver *solver);

#ifdef __cplusplus
}
#endif

#endif
