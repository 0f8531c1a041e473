/* The vector kernels for AVX2. */
#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx2,fma")))
#define PASS pass_avx2
#define FMA _mm256_fmadd_pd
typedef __m256d Vector;

#include "pass.h"
#endif
