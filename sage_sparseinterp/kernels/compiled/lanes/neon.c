/* The vector kernels for NEON. */
#if defined(__aarch64__)
#include <arm_neon.h>

#define TARGET
#define PASS pass_neon
#define FMA(a, b, c) vfmaq_f64(c, a, b)
typedef float64x2_t Vector;

#include "pass.h"
#endif
