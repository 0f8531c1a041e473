/* One pass over a straight-line program, for LANES points. */
#pragma once
#include "rows.h"

enum {
    SHARED_INVERSIONS = 64,    /* one power, of about 100 products, serves at most so many */
    STEPS_UNWATCHED = 1 << 20, /* a few milliseconds between two looks for Ctrl-C */
};


/* Run the inversions from this step on that are marked as independent, by Montgomery's trick.
   Count the divisions by zero in ``faults``, and return the next step. */
static TARGET const Instruction *invert_together(
    const Instruction *step, const Instruction *end, Row *registers, Row *faults, uint64_t p)
{
    Modulus m = modulus_of(p);
    Row operands[SHARED_INVERSIONS], before[SHARED_INVERSIONS], product = filled(1);
    int count = 0;
    do {
        Row operand = load(registers + step->a), zeros = zeros_of(operand);
        store(faults, plus(load(faults), zeros));
        store(operands + count, operand = plus(operand, zeros));
        store(before + count, product);
        product = times(product, operand, m);
        step++;
    } while (++count < SHARED_INVERSIONS && step < end && step->operation == INVERT && step->b);
    product = inverted(product, m);
    for (int k = count - 1; k >= 0; k--) {
        store(before + k, times(product, load(before + k), m));
        product = times(product, load(operands + k), m);
    }
    for (int k = 0; k < count; k++)
        store(registers + step[k - count].target, load(before + k));
    return step;
}

/* Tell whether a step takes one more product from this register, and does not read it otherwise. */
INLINE int goes_on_with(const Instruction *step, int32_t sum)
{
    int is_in_place = step->operation == SUBMUL && step->target == sum && step->a == sum;
    return is_in_place && step->b != sum && step->c != sum;
}

/* ``variables`` has a row for each variable. */
static TARGET void replay(
    const Job *job, const Row *variables, Row *registers, Row *outputs, Row *faults, Member *member)
{
    Modulus m = modulus_of(job->p);
    const Instruction *step = job->code;
    const Instruction *end = step + job->steps;
    const Instruction *watched = step;
    while (step < end) {
        Row *target = registers + step->target;
        if (step - watched > STEPS_UNWATCHED) {
            if (is_stopped(member))
                return;
            watched = step;
        }
        if (step->operation == SUBMUL) {
            /* The partial sums stay in the processor. A program ends with an output. */
            int32_t sum = step->target;
            int waiting = 0;
            Row total = load(registers + step->a);
            do {
                total = minus(total, times(load(registers + step->b), load(registers + step->c), m));
                step++;
            } while (++waiting < LAZY_PRODUCTS && goes_on_with(step, sum));
            store(target, reduced(total, m));
            continue;
        }
        switch (step->operation) {
        case INVERT:
            step = invert_together(step, end, registers, faults, job->p);
            continue;
        case MULTIPLY:
            store(target, times(load(registers + step->a), load(registers + step->b), m));
            break;
        case ADD:
            store(target, reduced(plus(load(registers + step->a), load(registers + step->b)), m));
            break;
        case SUBTRACT:
            store(target, reduced(minus(load(registers + step->a), load(registers + step->b)), m));
            break;
        case CONSTANT:
            store(target, reduced(filled((int64_t)job->constants[step->a]), m));
            break;
        case POWER:
            store(target, raised(load(registers + step->a), job->exponents[step->b], m));
            break;
        case VARIABLE:
            store(target, load(variables + step->a));
            break;
        default:
            store(outputs + step->b, load(registers + step->a));
        }
        step++;
    }
}
