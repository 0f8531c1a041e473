/* The vector kernels for AVX-512. ``setup.py`` builds them for each number of LANES, as KERNELS. */
#if defined(__x86_64__)
#include "job.h" /* first, since Python.h sets what the other headers declare */

#include <immintrin.h>

#define TARGET __attribute__((target("avx512f")))
#define FMA _mm512_fmadd_pd
typedef __m512d Vector;

#include "pass.h"
#include "products.h"

const Kernels KERNELS = {run_pass, multiply_matrices, multiply_polynomials, evaluate_polynomial};
#endif
