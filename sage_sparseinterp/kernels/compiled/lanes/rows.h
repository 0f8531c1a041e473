/* Arithmetic modulo p < 2^50 on rows: one residue for each of LANES points, held in doubles.

   The high half h of a product is a rounded product, and a fused multiply-add gives the low half
   exactly. Subtracting the nearest multiple of p from h is exact too (van der Hoeven, Lecerf and
   Quintin, 2016). Residues have either sign. If two are at most 0.59 p in size, so is their
   product, and therefore a residue is zero only if its double is.

   The file that includes this defines Vector, FMA and TARGET for one instruction set. */
#pragma once
#include "job.h"

#define INLINE static inline TARGET __attribute__((always_inline))
#define EACH_VECTOR(v) _Pragma("GCC unroll 16") for (int v = 0; v < VECTORS; v++)
#define EACH_LANE(i) for (int i = 0; i < LANES; i++)

enum {
    VECTORS = LANES * sizeof(double) / sizeof(Vector),
    /* 13 residues of 0.59 p add up to less than 2^53, so 12 products can wait for a reduction. */
    LAZY_PRODUCTS = 12,
};

typedef struct {
    Vector part[VECTORS];
} Row;

typedef struct {
    Vector p, reciprocal;
    uint64_t prime;
} Modulus;

INLINE double *lanes_of(Row *row) { return (double *)row; }

/* Return a reduced residue as a word from 0 to p - 1. */
INLINE uint64_t word_of(double residue, uint64_t p) { return (int64_t)residue + (p & (int64_t)residue >> 63); }

INLINE Vector broadcast(double x) { return x - (Vector){0}; }

INLINE Modulus modulus_of(uint64_t p) { return (Modulus){broadcast(p), broadcast(1.0 / p), p}; }

INLINE Vector without_multiple(Vector x, Modulus m)
{
    Vector rounder = broadcast(0x1.8p52); /* adding it leaves no bit for a fraction */
    return FMA(rounder - FMA(x, m.reciprocal, rounder), m.p, x);
}

INLINE Row filled(double x)
{
    Row row;
    EACH_VECTOR(v) row.part[v] = broadcast(x);
    return row;
}

INLINE Row reduced(Row a, Modulus m)
{
    EACH_VECTOR(v) a.part[v] = without_multiple(a.part[v], m);
    return a;
}

/* The sum and the difference are not reduced. */
INLINE Row plus(Row a, Row b)
{
    EACH_VECTOR(v) a.part[v] += b.part[v];
    return a;
}

INLINE Row minus(Row a, Row b)
{
    EACH_VECTOR(v) a.part[v] -= b.part[v];
    return a;
}

INLINE Row negated(Row a) { return minus(filled(0), a); }

INLINE Row times(Row a, Row b, Modulus m)
{
    EACH_VECTOR(v) {
        Vector high = a.part[v] * b.part[v];
        a.part[v] = without_multiple(high, m) + FMA(a.part[v], b.part[v], -high);
    }
    return a;
}

/* Copies go vector by vector: the compiler would move a whole row in pieces of 16 bytes. */
INLINE Row load(const Row *from)
{
    Row row;
    EACH_VECTOR(v) row.part[v] = from->part[v];
    return row;
}

INLINE void store(Row *to, Row row) { EACH_VECTOR(v) to->part[v] = row.part[v]; }

/* Return total - a . b, for arrays of so many rows. */
INLINE Row less_dot(Row total, const Row *a, const Row *b, Py_ssize_t count, Modulus m)
{
    for (Py_ssize_t k = 0; k < count; total = reduced(total, m))
        for (int waiting = 0; waiting < LAZY_PRODUCTS && k < count; waiting++, k++)
            total = minus(total, times(load(a + k), load(b + k), m));
    return total;
}

INLINE Row raised(Row base, uint64_t exponent, Modulus m)
{
    Row power = filled(1);
    for (; exponent; exponent >>= 1) {
        if (exponent & 1)
            power = times(power, base, m);
        if (exponent > 1)
            base = times(base, base, m);
    }
    return power;
}

/* By Fermat: unlike Euclid's algorithm it takes the same steps in every lane. */
INLINE Row inverted(Row a, Modulus m) { return raised(a, m.prime - 2, m); }

/* Return 1 in the lanes that are zero, and 0 in the others. */
INLINE Row zeros_of(Row a)
{
    EACH_VECTOR(v) {
        __auto_type is_zero = a.part[v] == broadcast(0);
        a.part[v] = (Vector)(is_zero & (__typeof__(is_zero))broadcast(1));
    }
    return a;
}
