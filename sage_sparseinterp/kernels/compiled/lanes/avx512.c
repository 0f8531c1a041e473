/* The vector kernels for AVX-512. */
#if defined(__x86_64__)
#include <immintrin.h>

#define TARGET __attribute__((target("avx512f")))
#define PASS pass_avx512
#define FMA _mm512_fmadd_pd
typedef __m512d Vector;

#include "pass.h"
#endif
