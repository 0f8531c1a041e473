/* The kernels for each instruction set, chosen at run time. */
#pragma once
#include "job.h"

#define DECLARE(name) extern const Kernels name##_8, name##_16, name##_32
#define WITH_LANES(name) (lanes == 8 ? &name##_8 : lanes == 16 ? &name##_16 : &name##_32)

DECLARE(avx2);
DECLARE(avx512);
DECLARE(neon);

/* Return NULL if this processor, or its operating system, lacks the instructions. */
static inline const Kernels *kernels_named(const char *name, int lanes)
{
#if defined(__x86_64__)
    if (!strcmp(name, "avx512") && __builtin_cpu_supports("avx512f"))
        return WITH_LANES(avx512);
    if (!strcmp(name, "avx2") && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return WITH_LANES(avx2);
#elif defined(__aarch64__)
    if (!strcmp(name, "neon"))
        return WITH_LANES(neon);
#endif
    return NULL;
}
