/* Eliminations on LANES matrices at once, stored by rows.

   All lanes take the same pivots. One in which a pivot is zero is counted in ``faults``, and left
   to the scalar kernel. */
#pragma once
#include "rows.h"

INLINE int is_zero(const Row *row)
{
    EACH_LANE(i) if (lanes_of((Row *)row)[i]) return 0;
    return 1;
}

/* Exchange ``count`` entries, which are ``stride`` apart. */
INLINE void exchange(Row *a, Row *b, Py_ssize_t count, Py_ssize_t stride)
{
    for (Py_ssize_t k = 0; k < count * stride; k += stride) {
        Row kept = load(a + k);
        store(a + k, load(b + k));
        store(b + k, kept);
    }
}

INLINE Row inverted_pivot(Row pivot, Row *faults, Modulus m)
{
    store(faults, plus(load(faults), zeros_of(pivot)));
    return inverted(pivot, m);
}

/* Doolittle's LU decomposition, column by column, so that each entry is one sum of products.

   The factors replace the first columns, with the inverses of the pivots on the diagonal.
   ``results`` gets the determinant of the pivot columns, and then each other column of the reduced
   echelon form. ``column`` has room for one column. */
static TARGET void echelon(
    const Job *job, Row *a, Row *column, Row *results, Row *faults, Member *member)
{
    Modulus m = modulus_of(job->p);
    Py_ssize_t height = job->height, width = job->width, rank = 0;
    Row *solution = results + 1;
    store(results, filled(1));
    for (Py_ssize_t j = 0; j < width && !is_stopped(member); j++) {
        for (Py_ssize_t i = 0; i < height; i++) {
            Row *row = a + i * width;
            store(column + i, less_dot(load(row + j), row, column, i < rank ? i : rank, m));
        }
        if (!job->is_pivot[j]) {
            for (Py_ssize_t i = rank; i < height; i++) {
                store(faults, plus(load(faults), zeros_of(zeros_of(load(column + i)))));
                store(solution + i, filled(0));
            }
            for (Py_ssize_t i = rank - 1; i >= 0; i--) {
                Row *diagonal = a + i * width + i;
                Row rest = less_dot(load(column + i), diagonal + 1, solution + i + 1, rank - i - 1, m);
                store(solution + i, times(rest, load(diagonal), m));
            }
            solution += height;
            continue;
        }
        Py_ssize_t found = rank;
        while (found < height - 1 && is_zero(column + found))
            found++;
        if (found != rank) {
            exchange(a + found * width, a + rank * width, width, 1);
            exchange(column + found, column + rank, 1, 1);
            store(results, negated(load(results)));
        }
        store(results, times(load(results), load(column + rank), m));
        Row inverse = inverted_pivot(load(column + rank), faults, m);
        for (Py_ssize_t i = 0; i < height; i++) {
            Row entry = load(column + i);
            store(a + i * width + rank, i < rank ? entry : i == rank ? inverse : times(entry, inverse, m));
        }
        rank++;
    }
}

/* Bring a square matrix to Hessenberg form by similarities. ``factors`` has room for a column. */
static TARGET void hessenberg(const Job *job, Row *a, Row *factors, Row *faults, Member *member)
{
    Modulus m = modulus_of(job->p);
    Py_ssize_t n = job->height;
    for (Py_ssize_t k = 1; k < n - 1 && !is_stopped(member); k++) {
        Py_ssize_t found = k;
        while (found < n && is_zero(a + found * n + k - 1))
            found++;
        if (found == n)
            continue;
        if (found != k) {
            exchange(a + found * n, a + k * n, n, 1);
            exchange(a + found, a + k, n, n);
        }
        Row inverse = negated(inverted_pivot(load(a + k * n + k - 1), faults, m));
        for (Py_ssize_t i = k + 1; i < n; i++) {
            Row factor = times(load(a + i * n + k - 1), inverse, m);
            store(factors + i, factor);
            for (Py_ssize_t j = k; j < n; j++) {
                Row change = times(factor, load(a + k * n + j), m);
                store(a + i * n + j, reduced(plus(load(a + i * n + j), change), m));
            }
        }
        for (Row *entry = a + k; entry < a + n * n; entry += n)
            store(entry, less_dot(load(entry), entry + 1, factors + k + 1, n - k - 1, m));
    }
}

/* Expand a Hessenberg matrix by the recurrence of its leading minors. ``minors`` has n + 1 rows of
   n + 1 entries: entry k of row c is the coefficient of x^c in the minor of order k. */
static TARGET void characteristic(const Job *job, Row *a, Row *weights, Row *minors, Member *member)
{
    Modulus m = modulus_of(job->p);
    Py_ssize_t n = job->height;
    store(minors, filled(1));
    for (Py_ssize_t k = 1; k <= n && !is_stopped(member); k++) {
        Row product = filled(1);
        for (Py_ssize_t i = k - 1; i >= 0; i--) {
            store(weights + i, times(product, load(a + i * n + k - 1), m));
            if (i)
                product = times(product, load(a + i * n + i - 1), m);
        }
        for (Py_ssize_t c = 0; c <= k; c++) {
            Row *row = minors + c * (n + 1), shifted = c ? load(row - (n + 1) + k - 1) : filled(0);
            store(row + k, less_dot(shifted, weights + c, row + c, k - c, m));
        }
    }
}
