/* The vector kernels for NEON. ``setup.py`` builds them for each number of LANES, as KERNELS. */
#if defined(__aarch64__)
#include "job.h" /* first, since Python.h sets what the other headers declare */

#include <arm_neon.h>

#define TARGET
#define FMA(a, b, c) vfmaq_f64(c, a, b)
typedef float64x2_t Vector;

#include "pass.h"
#include "products.h"

const Kernels KERNELS = {run_pass, multiply_matrices, multiply_polynomials, evaluate_polynomial};
#endif
