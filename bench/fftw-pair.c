// Speed baseline for a periodic box: FFTW's measured r2c and c2r transforms, with nothing between them.
//
//   cc -O3 fftw-pair.c -lfftw3 -o fftw-pair
//   ./fftw-pair 256
//
// It plans, and then runs the pair once for each line of its input, and prints the seconds.
#include <fftw3.h>
#include <stdio.h>
#include <stdlib.h>
#include <time.h>

static double now(void) {
  struct timespec t;
  clock_gettime(CLOCK_MONOTONIC, &t);
  return t.tv_sec + 1e-9 * t.tv_nsec;
}

int main(int argc, char **argv) {
  const long n = argc > 1 ? atol(argv[1]) : 256;
  double *rho = fftw_alloc_real(n * n * n), *phi = fftw_alloc_real(n * n * n);
  fftw_complex *spectrum = fftw_alloc_complex(n * n * (n / 2 + 1));
  fftw_plan forward = fftw_plan_dft_r2c_3d(n, n, n, rho, spectrum, FFTW_MEASURE);
  fftw_plan inverse = fftw_plan_dft_c2r_3d(n, n, n, spectrum, phi, FFTW_MEASURE);
  for (long i = 0; i < n * n * n; i++) rho[i] = i % 251 - 125;
  for (int c; (c = getchar()) != EOF;) {
    if (c != '\n') continue;
    double start = now();
    fftw_execute(forward);
    fftw_execute(inverse);
    printf("%.6f\n", now() - start);
    fflush(stdout);
  }
}
