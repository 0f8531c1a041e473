/* A program on real or complex numbers, in doubles or in pairs of doubles, with running error bounds.

   The bounds are those of Higham, Accuracy and Stability of Numerical Algorithms, sections 3.3 and
   3.6, with the terms of second order kept. Pairs are added and multiplied as Dekker (1971) does.
   Each loop runs over a block of points, and the compiler puts it into vector lanes. */
#pragma once
#include <math.h>
#include <stdint.h>
#include "team.h"

enum { POINTS_A_TASK = 32 };
/* As in steps.pxd. */
enum { READ_VARIABLE, READ_CONSTANT, SUM, DIFFERENCE, PRODUCT, INVERSE, WRITE_OUTPUT = 8 };

/* The relative error of one operation, complex ones included: in doubles, and in pairs. */
#define DOUBLE_UNIT 0x1p-53
#define PAIR_UNIT 0x1p-101
/* What a product may lose to underflow. */
#define UNDERFLOW 1e-290

#define INLINE static inline __attribute__((always_inline))
#define EACH_POINT _Pragma("GCC ivdep") for (int i = 0; i < POINTS_A_TASK; i++)
#if defined(__x86_64__) && defined(__GLIBC__) && !defined(__clang__) && __GNUC__ >= 12 && !defined(__SANITIZE_ADDRESS__)
#define FOR_EACH_PROCESSOR __attribute__((target_clones("arch=x86-64-v4", "arch=x86-64-v3", "default")))
#else
#define FOR_EACH_PROCESSOR
#endif

typedef struct {
    double real[POINTS_A_TASK], imaginary[POINTS_A_TASK];
    double size[POINTS_A_TASK], error[POINTS_A_TASK]; /* bounds on the modulus, and on how far off it is */
    double real_low[POINTS_A_TASK], imaginary_low[POINTS_A_TASK];
} Register;

typedef struct {
    const int32_t *code;
    Py_ssize_t steps, registers, count;
    const double *constants, *points;
    double *values;
    unsigned char *doubtful;
    Register *memory;
    int is_complex, is_paired;
    double tolerance;
} Rounding;

typedef struct { double high, low; } Pair;
typedef struct { Pair real, imaginary; } Number;
/* Constant in each copy of the loop, so that the compiler drops what is not needed. */
typedef struct { int is_complex, is_paired; } Kind;

INLINE Pair exact_sum(double a, double b)
{
    double sum = a + b, part = sum - a;
    return (Pair){sum, (a - (sum - part)) + (b - part)};
}

INLINE Pair plus(Pair a, Pair b, Kind kind)
{
    if (!kind.is_paired)
        return (Pair){a.high + b.high, 0};
    Pair sum = exact_sum(a.high, b.high);
    return exact_sum(sum.high, sum.low + (a.low + b.low));
}

INLINE Pair times(Pair a, Pair b, Kind kind)
{
    double high = a.high * b.high;
    if (!kind.is_paired)
        return (Pair){high, 0};
    double low = fma(a.high, b.high, -high) + (a.high * b.low + a.low * b.high);
    double sum = high + low;
    return (Pair){sum, low - (sum - high)};
}

INLINE Pair negative(Pair a) { return (Pair){-a.high, -a.low}; }

INLINE Pair reciprocal(Pair a, Kind kind)
{
    Pair first = {1 / a.high, 0};
    if (!kind.is_paired)
        return first;
    Pair rest = plus((Pair){1, 0}, negative(times(a, first, kind)), kind);
    return exact_sum(first.high, first.high * rest.high);
}

INLINE Number load(const Register *r, int i, Kind kind)
{
    Number z = {{r->real[i], 0}, {0, 0}};
    if (kind.is_paired)
        z.real.low = r->real_low[i];
    if (kind.is_complex)
        z.imaginary = (Pair){r->imaginary[i], kind.is_paired ? r->imaginary_low[i] : 0};
    return z;
}

/* Between the modulus and 1.09 times it. */
INLINE double size_of(Number z, Kind kind)
{
    double x = fabs(z.real.high), y = fabs(z.imaginary.high);
    return kind.is_complex ? (x > y ? x : y) + 0.4143 * (x > y ? y : x) : x;
}

/* Store a number whose error is ``carried`` before its own roundings, of which it had so many. */
INLINE void store(Register *r, int i, Number z, double carried, double roundings, Kind kind)
{
    double size = size_of(z, kind);
    r->real[i] = z.real.high;
    if (kind.is_complex)
        r->imaginary[i] = z.imaginary.high;
    if (kind.is_paired)
        r->real_low[i] = z.real.low;
    if (kind.is_paired && kind.is_complex)
        r->imaginary_low[i] = z.imaginary.low;
    r->size[i] = size;
    r->error[i] = carried + roundings * (kind.is_paired ? PAIR_UNIT : DOUBLE_UNIT) * size;
}

INLINE void add_registers(Register *to, const Register *a, const Register *b, double sign, Kind kind)
{
    EACH_POINT {
        Number x = load(a, i, kind), y = load(b, i, kind);
        Pair real = {sign * y.real.high, sign * y.real.low};
        Pair imaginary = {sign * y.imaginary.high, sign * y.imaginary.low};
        Number z = {plus(x.real, real, kind), plus(x.imaginary, imaginary, kind)};
        double carried = a->error[i] + b->error[i];
        if (kind.is_paired) /* The low parts are rounded whatever the high ones leave. */
            carried += PAIR_UNIT * (a->size[i] + b->size[i]);
        store(to, i, z, carried, 1, kind);
    }
}

INLINE void multiply_registers(Register *to, const Register *a, const Register *b, Kind kind)
{
    EACH_POINT {
        Number x = load(a, i, kind), y = load(b, i, kind);
        Number z = {times(x.real, y.real, kind), {0, 0}};
        if (kind.is_complex) {
            z.real = plus(z.real, negative(times(x.imaginary, y.imaginary, kind)), kind);
            z.imaginary = plus(times(x.real, y.imaginary, kind), times(x.imaginary, y.real, kind), kind);
        }
        double first = a->size[i] + a->error[i], second = b->size[i] + b->error[i];
        /* Nothing is lost if a factor is exactly zero. A minimum keeps the loop in lanes. */
        double least = first < second ? first : second;
        double lost = least < UNDERFLOW ? least : UNDERFLOW;
        store(to, i, z, first * b->error[i] + b->size[i] * a->error[i] + lost, kind.is_complex ? 3 : 1, kind);
    }
}

/* The inverse of an exact zero is a pole at any precision, and is marked as such. */
INLINE void invert_register(Register *to, const Register *a, double *poles, Kind kind)
{
    EACH_POINT {
        Number x = load(a, i, kind);
        Number z = {reciprocal(x.real, kind), {0, 0}};
        double least = a->size[i];
        if (kind.is_complex) {
            Pair norm = plus(times(x.real, x.real, kind), times(x.imaginary, x.imaginary, kind), kind);
            Pair scale = reciprocal(norm, kind);
            z = (Number){times(x.real, scale, kind), negative(times(x.imaginary, scale, kind))};
            least = (norm.high > UNDERFLOW) & (norm.high < 1 / UNDERFLOW) ? least / 1.09 : 0;
        }
        double room = least - a->error[i];
        poles[i] += a->size[i] + a->error[i] == 0 ? 1 : 0;
        double carried = a->error[i] / least / room + UNDERFLOW;
        store(to, i, z, room > 0 ? carried : INFINITY, kind.is_complex ? 5 : 1, kind);
    }
}

INLINE void read_variable(Register *to, const Rounding *job, Py_ssize_t variable, Py_ssize_t first, int used, Kind kind)
{
    const double *row = job->points + (variable * job->count + first) * (1 + kind.is_complex);
    for (int i = 0; i < POINTS_A_TASK; i++) {
        const double *at = row + (i < used ? i : 0) * (1 + kind.is_complex);
        store(to, i, (Number){{at[0], 0}, {kind.is_complex ? at[1] : 0, 0}}, 0, 0, kind);
    }
}

INLINE void read_constant(Register *to, const double *constant, Kind kind)
{
    Number z = {{constant[0], constant[1]}, {constant[2], constant[3]}};
    double error = constant[4] + (kind.is_paired ? 0 : fabs(constant[1]) + fabs(constant[3]));
    EACH_POINT store(to, i, z, error, 0, kind);
}

INLINE void write_output(const Rounding *job, const Register *a, const double *poles, Py_ssize_t output,
                         Py_ssize_t first, int used, Kind kind)
{
    double *row = job->values + (output * job->count + first) * (1 + kind.is_complex);
    for (int i = 0; i < used; i++) {
        row[i * (1 + kind.is_complex)] = a->real[i];
        if (kind.is_complex)
            row[2 * i + 1] = a->imaginary[i];
        int is_finite = a->size[i] < INFINITY;
        int is_right = is_finite && 1.09 * a->error[i] <= job->tolerance * a->size[i];
        job->doubtful[first + i] |= !is_right && (is_finite || !poles[i]);
    }
}

INLINE void run_block(const Rounding *job, Py_ssize_t task, Member *member, Kind kind)
{
    Register *memory = job->memory + member->number * job->registers;
    Py_ssize_t first = task * POINTS_A_TASK;
    int used = job->count - first < POINTS_A_TASK ? job->count - first : POINTS_A_TASK;
    double poles[POINTS_A_TASK] = {0};
    for (const int32_t *step = job->code; step < job->code + 5 * job->steps; step += 5) {
        Register *to = memory + step[1];
        switch (step[0]) {
        case READ_VARIABLE: read_variable(to, job, step[2], first, used, kind); break;
        case READ_CONSTANT: read_constant(to, job->constants + 5 * step[2], kind); break;
        case SUM: add_registers(to, memory + step[2], memory + step[3], 1, kind); break;
        case DIFFERENCE: add_registers(to, memory + step[2], memory + step[3], -1, kind); break;
        case PRODUCT: multiply_registers(to, memory + step[2], memory + step[3], kind); break;
        case INVERSE: invert_register(to, memory + step[2], poles, kind); break;
        case WRITE_OUTPUT: write_output(job, memory + step[2], poles, step[3], first, used, kind); break;
        }
    }
}

FOR_EACH_PROCESSOR static void run_rounding(void *data, Py_ssize_t task, Member *member)
{
    const Rounding *job = data;
    if (job->is_complex && job->is_paired)
        run_block(job, task, member, (Kind){1, 1});
    else if (job->is_complex)
        run_block(job, task, member, (Kind){1, 0});
    else if (job->is_paired)
        run_block(job, task, member, (Kind){0, 1});
    else
        run_block(job, task, member, (Kind){0, 0});
}
