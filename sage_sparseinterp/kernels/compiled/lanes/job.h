/* What the vector kernels are given. */
#pragma once
#include "../team.h"

#include <stdint.h>

/* The operations of a program, as in steps.pxd. */
enum { VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, POWER, SUBMUL, OUTPUT };

/* One row of code: it writes the register ``target``, and ``a``, ``b`` and ``c`` are registers too.
   But ``a`` numbers a variable or a constant, and ``b`` an exponent or an output. For an inversion,
   ``b`` says whether it is independent of those just before it. */
typedef struct {
    int32_t operation, target, a, b, c;
} Instruction;

/* What is done with a program's outputs: nothing, or they are the entries of a matrix. */
enum { PLAIN, ECHELON, CHARACTERISTIC };

typedef struct {
    uint64_t p;
    const Instruction *code;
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

/* Two operands, and where their product goes; see products.h. */
typedef struct {
    uint64_t p;
    const uint64_t *a, *b;
    uint64_t *out;
    Py_ssize_t a_size, b_size, length, start;
    void *memory; /* aligned to 64 bytes */
} Product;

typedef struct {
    Chore run_pass; /* task k of a Job is the pass over the points from k * LANES on */
    Chore multiply_matrices, multiply_polynomials, evaluate_polynomial;
} Kernels;
