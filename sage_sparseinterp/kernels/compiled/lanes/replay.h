/* One pass over a straight-line program, for LANES points. */
#pragma once
#include "rows.h"

enum {
    STEP = 5,                  /* words: the operation, the target, and three arguments */
    SHARED_INVERSIONS = 64,    /* one power, of about 100 products, serves at most so many */
    STEPS_UNWATCHED = 1 << 20, /* a few milliseconds between two looks for Ctrl-C */
};


/* Run the inversions from this step on that are marked as independent, by Montgomery's trick.
   Count the divisions by zero in ``faults``, and return the next step. */
static TARGET const int32_t *invert_together(
    const int32_t *step, const int32_t *end, Row *registers, Row *faults, uint64_t p)
{
    Modulus m = modulus_of(p);
    Row operands[SHARED_INVERSIONS], before[SHARED_INVERSIONS], product = filled(1);
    int count = 0;
    do {
        Row operand = load(registers + step[2]), zeros = zeros_of(operand);
        store(faults, plus(load(faults), zeros));
        store(operands + count, operand = plus(operand, zeros));
        store(before + count, product);
        product = times(product, operand, m);
        step += STEP;
    } while (++count < SHARED_INVERSIONS && step < end && step[0] == INVERT && step[3]);
    product = inverted(product, m);
    for (int k = count - 1; k >= 0; k--) {
        store(before + k, times(product, load(before + k), m));
        product = times(product, load(operands + k), m);
    }
    for (int k = 0; k < count; k++)
        store(registers + step[(k - count) * STEP + 1], load(before + k));
    return step;
}

/* Tell whether a step takes one more product from this register, and does not read it otherwise. */
INLINE int goes_on_with(const int32_t *step, int32_t sum)
{
    return step[0] == SUBMUL && step[1] == sum && step[2] == sum && step[3] != sum && step[4] != sum;
}

/* ``variables`` has a row for each variable. */
static TARGET void replay(
    const Job *job, const Row *variables, Row *registers, Row *outputs, Row *faults, Member *member)
{
    Modulus m = modulus_of(job->p);
    const int32_t *step = job->code, *end = step + STEP * job->steps, *watched = step;
    while (step < end) {
        Row *target = registers + step[1];
        if (step - watched > STEP * STEPS_UNWATCHED) {
            if (is_stopped(member))
                return;
            watched = step;
        }
        if (step[0] == SUBMUL) {
            /* The partial sums stay in the processor. A program ends with an output. */
            int32_t sum = step[1];
            int waiting = 0;
            Row total = load(registers + step[2]);
            do {
                total = minus(total, times(load(registers + step[3]), load(registers + step[4]), m));
                step += STEP;
            } while (++waiting < LAZY_PRODUCTS && goes_on_with(step, sum));
            store(target, reduced(total, m));
            continue;
        }
        switch (step[0]) {
        case INVERT:
            step = invert_together(step, end, registers, faults, job->p);
            continue;
        case MULTIPLY:
            store(target, times(load(registers + step[2]), load(registers + step[3]), m));
            break;
        case ADD:
            store(target, reduced(plus(load(registers + step[2]), load(registers + step[3])), m));
            break;
        case SUBTRACT:
            store(target, reduced(minus(load(registers + step[2]), load(registers + step[3])), m));
            break;
        case CONSTANT:
            store(target, reduced(filled((int64_t)job->constants[step[2]]), m));
            break;
        case POWER:
            store(target, raised(load(registers + step[2]), job->exponents[step[3]], m));
            break;
        case VARIABLE:
            store(target, load(variables + step[2]));
            break;
        default:
            store(outputs + step[3], load(registers + step[2]));
        }
        step += STEP;
    }
}
