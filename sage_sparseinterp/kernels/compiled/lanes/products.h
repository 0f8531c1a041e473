/* Products of matrices and of polynomials, and values of a polynomial, LANES entries at a time. */
#pragma once
#include "rows.h"

/* Return the first ``count`` words, which are ``stride`` apart, and then zeros. */
INLINE Row gathered(const uint64_t *words, Py_ssize_t stride, Py_ssize_t count, Modulus m)
{
    Row row;
    EACH_LANE(i) lanes_of(&row)[i] = i < count ? (int64_t)words[i * stride] : 0;
    return reduced(row, m);
}

INLINE void scatter(uint64_t *words, Py_ssize_t count, Row row, uint64_t p)
{
    for (Py_ssize_t i = 0; i < count && i < LANES; i++)
        words[i] = word_of(lanes_of(&row)[i], p);
}

INLINE double centred(uint64_t word, uint64_t p) { return (int64_t)(word > p / 2 ? word - p : word); }

/* Return the sum of ``a[k]`` times the LANES doubles from ``b + k * stride`` on. */
INLINE Row combination(const uint64_t *a, const double *b, Py_ssize_t stride, Py_ssize_t count, Modulus m)
{
    Row total = filled(0), row;
    for (Py_ssize_t k = 0; k < count; total = reduced(total, m))
        for (int waiting = 0; waiting < LAZY_PRODUCTS && k < count; waiting++, k++) {
            EACH_VECTOR(v) memcpy(row.part + v, (const char *)(b + k * stride) + v * sizeof(Vector), sizeof(Vector));
            total = plus(total, times(filled(centred(a[k], m.prime)), row, m));
        }
    return total;
}

/* Task k gives the columns from k * LANES on of a times the transpose of b. */
static TARGET void multiply_matrices(void *data, Py_ssize_t task, Member *member)
{
    const Product *job = data;
    Modulus m = modulus_of(job->p);
    Py_ssize_t first = task * LANES, count = job->b_size - first;
    Row *panel = (Row *)job->memory + member->number * job->length;
    for (Py_ssize_t k = 0; k < job->length; k++)
        store(panel + k, gathered(job->b + first * job->length + k, job->length, count, m));
    for (Py_ssize_t i = 0; i < job->a_size; i++) {
        Row total = combination(job->a + i * job->length, lanes_of(panel), LANES, job->length, m);
        scatter(job->out + i * job->b_size + first, count, total, job->p);
    }
}

/* The one task gives ``length`` coefficients of a product of polynomials, from ``start`` on. */
static TARGET void multiply_polynomials(void *data, Py_ssize_t task, Member *member)
{
    const Product *job = data;
    Modulus m = modulus_of(job->p);
    double *b = (double *)job->memory + LANES; /* with LANES zeros at either end */
    for (Py_ssize_t k = -LANES; k < job->b_size + LANES; k++)
        b[k] = 0 <= k && k < job->b_size ? centred(job->b[k], job->p) : 0;
    for (Py_ssize_t done = 0; done < job->length; done += LANES) {
        Py_ssize_t power = job->start + done, low = power < job->b_size ? 0 : power - job->b_size + 1;
        Py_ssize_t high = power + LANES < job->a_size ? power + LANES : job->a_size;
        Row total = combination(job->a + low, b + power - low, -1, high - low, m);
        scatter(job->out + done, job->length - done, total, job->p);
    }
}

/* Task k gives the polynomial a at the nodes b from k * LANES on, by Horner's rule. */
static TARGET void evaluate_polynomial(void *data, Py_ssize_t task, Member *member)
{
    const Product *job = data;
    Modulus m = modulus_of(job->p);
    Py_ssize_t first = task * LANES;
    Row nodes = gathered(job->b + first, 1, job->b_size - first, m), total = filled(0);
    /* The nodes are at most p / 2, so sums of up to 1.2 p need no reduction of their own. */
    for (Py_ssize_t k = job->a_size - 1; k >= 0; k--)
        total = plus(times(total, nodes, m), filled(centred(job->a[k], job->p)));
    scatter(job->out + first, job->b_size - first, reduced(total, m), job->p);
}
