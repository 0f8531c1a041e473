/* What the vector kernels are given, and their entry for each instruction set. */
#pragma once
#include <stdint.h>

#include "../team.h"

/* The points of one pass. Twice as many were no quicker: their registers outgrow the cache. */
enum { LANES = 16 };

/* The operations of a program, as in steps.pxd. */
enum { VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, POWER, SUBMUL, OUTPUT };

/* What is done with a program's outputs: nothing, or they are the entries of a matrix. */
enum { PLAIN, ECHELON, CHARACTERISTIC };

typedef struct {
    uint64_t p;
    const int32_t *code; /* five words a step */
    const uint64_t *constants;
    const int64_t *exponents;
    Py_ssize_t steps, registers, outputs;

    int kind;
    Py_ssize_t height, width;
    const unsigned char *is_pivot; /* for each column */
    const int64_t *wanted;         /* which results are the values */

    const uint64_t *points;
    Py_ssize_t count, variables;
    uint64_t *values;
    Py_ssize_t values_a_point;
    unsigned char *defined;

    void *memory; /* aligned to 64 bytes */
    Py_ssize_t words_a_thread;
} Job;

/* A chore whose task k is the pass over the points from k * LANES on. */
void pass_avx2(void *job, Py_ssize_t task, Member *member);
void pass_avx512(void *job, Py_ssize_t task, Member *member);
void pass_neon(void *job, Py_ssize_t task, Member *member);

/* Return the pass for an instruction set, or NULL if this processor or its system lacks that. */
static inline Chore pass_named(const char *name)
{
#if defined(__x86_64__)
    if (!strcmp(name, "avx512") && __builtin_cpu_supports("avx512f"))
        return pass_avx512;
    if (!strcmp(name, "avx2") && __builtin_cpu_supports("avx2") && __builtin_cpu_supports("fma"))
        return pass_avx2;
#elif defined(__aarch64__)
    if (!strcmp(name, "neon"))
        return pass_neon;
#endif
    return NULL;
}
