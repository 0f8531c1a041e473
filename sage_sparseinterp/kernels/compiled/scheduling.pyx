"""From recorded steps to code: equal values merged, the rest ordered and given registers.

A step is an operation and three arguments, and is known by its number. A row of code is an
operation, the register that it writes, and three arguments.
"""

from cpython.exc cimport PyErr_CheckSignals
from libc.stdint cimport int32_t, int64_t

from .doors cimport longs_of, require, require_within, shorts_of, words_of
from .packed cimport Packed, describe, packed_step
from .residues cimport u64
from .simd cimport Instruction
from .steps cimport CONSTANT, FIRST_ARGUMENT, INVERT, OPERATION, OUTPUT, POWER, SUBMUL, VARIABLE, Step, operands_of

import numpy as np


cdef enum:
    # Steps are moved only within so many neighbours, so that their operands stay in the cache.
    WINDOW = 8192


cdef int check_steps(const int32_t[:, ::1] steps) except -1:
    """Refuse steps that read anything but earlier steps."""
    cdef Py_ssize_t number
    require(steps.shape[1] == 4, "four words for each step")
    for number in range(steps.shape[0]):
        require_within(&steps[number, OPERATION], 1, 0, OUTPUT)
        require_within(&steps[number, FIRST_ARGUMENT], operands_of(steps[number, OPERATION]), 0, number)
    return 0


cdef inline int32_t even_above(int32_t level) noexcept:
    return level + level % 2


def merge_equal(int32_t[:, ::1] steps, const u64[::1] constants, const int64_t[::1] exponents,
                const u64[::1] point, u64 p, tuple tail):
    """Let each step read the first step that has its operand's value at a random point.

    Return that first step for each. The sectors of a family of integrals repeat much of one
    another's arithmetic, in other orders. Two of n values agree by chance once in q / n^2 times,
    for a field of q elements, so the caller must test the program at another point.
    """
    check_steps(steps)
    cdef Py_ssize_t number, k
    cdef Py_ssize_t count = steps.shape[0]
    cdef int bits = int(2 * count).bit_length()
    cdef Packed field
    cdef Step* step
    describe(&field, p, tail)
    result = np.empty(count, np.int32)
    cdef int32_t[::1] first = result
    cdef int32_t[::1] table = np.full(1 << bits, -1, np.int32)
    cdef u64[::1] values = np.empty(count, np.uint64)
    for number in range(count):
        if not number & 0xFFFF:
            PyErr_CheckSignals()
        step = <Step*>&steps[number, OPERATION]
        if step.operation == VARIABLE:
            require_within(&step.a, 1, 0, point.shape[0])
        elif step.operation == CONSTANT:
            require_within(&step.a, 1, 0, constants.shape[0])
        elif step.operation == POWER:
            require_within(&step.b, 1, 0, exponents.shape[0])
        for k in range(FIRST_ARGUMENT, FIRST_ARGUMENT + operands_of(step.operation)):
            steps[number, k] = first[steps[number, k]]
        values[number] = packed_step(
            steps[number, OPERATION], &steps[number, FIRST_ARGUMENT], words_of(values), words_of(point),
            words_of(constants), longs_of(exponents), &field
        )
        k = (values[number] * 0x9E3779B97F4A7C15ULL) >> (64 - bits)
        while table[k] >= 0 and values[table[k]] != values[number]:
            k = (k + 1) & (table.shape[0] - 1)
        if table[k] < 0:
            table[k] = number
        first[number] = table[k]
    return result


def schedule(const int32_t[:, ::1] steps, const int32_t[::1] outputs):
    """Return the steps that the outputs need, in the order in which to run them.

    The products that are taken from one sum come together, so that it is reduced and stored once.
    So do inversions that are independent of one another, which then cost little more than one. And
    so do independent steps of one kind, and sums of one length: a branch that the processor does
    not foresee costs it more than the arithmetic of a step.
    """
    check_steps(steps)
    require_within(shorts_of(outputs), outputs.shape[0], 0, steps.shape[0])
    cdef Py_ssize_t number, k, operand
    cdef Py_ssize_t count = steps.shape[0]
    cdef Py_ssize_t size = 0
    cdef Py_ssize_t at = 0
    cdef int32_t[::1] readers = np.zeros(count, np.int32)
    # Whether a step is a partial sum that only the next product reads.
    cdef unsigned char[::1] partial = np.zeros(count, np.uint8)
    for k in range(outputs.shape[0]):
        readers[outputs[k]] = 2
    for number in range(count - 1, -1, -1):
        partial[number] &= readers[number] == 1 and steps[number, OPERATION] == SUBMUL
        for k in range(operands_of(steps[number, OPERATION]) if readers[number] else 0):
            readers[steps[number, FIRST_ARGUMENT + k]] += 1
            partial[steps[number, FIRST_ARGUMENT + k]] = steps[number, OPERATION] == SUBMUL and not k

    # Odd levels hold inversions, and even ones what else can be done before the next inversions.
    # Within a level, a step is deeper than those that it reads.
    cdef int32_t least = 0
    cdef int32_t highest = 0
    cdef int32_t[::1] level, depth, length, ends
    level, depth, length, ends = np.zeros((4, count), np.int32)
    keys = np.empty(count, np.int64)
    cdef int64_t[::1] key = keys
    for number in range(count):
        if not readers[number]:
            continue
        size += 1
        if size % WINDOW == 0:
            least = highest = highest + 2
        level[number] = least
        length[number] = 1
        for k in range(operands_of(steps[number, OPERATION])):
            level[number] = max(level[number], even_above(level[steps[number, FIRST_ARGUMENT + k]]))
        level[number] += steps[number, OPERATION] == INVERT
        highest = max(highest, even_above(level[number]))
        for k in range(operands_of(steps[number, OPERATION])):
            operand = steps[number, FIRST_ARGUMENT + k]
            length[number] += length[operand] * partial[operand]
            if level[operand] == level[number]:
                depth[number] = max(depth[number], depth[operand] + 1 - partial[operand])
        if not partial[number]:
            ends[at] = number
            key[at] = <int64_t>level[number] * WINDOW + depth[number]
            key[at] = 16 * key[at] + steps[number, OPERATION]
            key[at] = 16 * key[at] + min(length[number], 15)
            at += 1

    cdef const Py_ssize_t[::1] turns = keys[:at].argsort(kind="stable")
    result = np.empty(size, np.int32)
    at = 0
    cdef int32_t[::1] order = result
    for k in range(turns.shape[0]):
        number = ends[turns[k]]
        at += length[number]
        for operand in range(at - 1, at - 1 - length[number], -1):
            order[operand] = number
            number = steps[number, FIRST_ARGUMENT]
    return result


def allocate(const int32_t[:, ::1] steps, const int32_t[::1] order, const int32_t[::1] outputs):
    """Return the code for these outputs, and how many registers it uses.

    Going backwards, a value gets a register at its last use and frees it where it is made. The
    second argument of an inversion is 1 if it can run together with those just before it.
    """
    require_within(shorts_of(order), order.shape[0], 0, steps.shape[0])
    require_within(shorts_of(outputs), outputs.shape[0], 0, steps.shape[0])
    cdef Py_ssize_t turn, number, k
    cdef Py_ssize_t row = order.shape[0] + outputs.shape[0]
    cdef Py_ssize_t count = steps.shape[0]
    cdef Py_ssize_t reader = outputs.shape[0] - 1
    cdef Py_ssize_t group = 0
    cdef int32_t used = 0
    cdef int32_t spare = 0
    cdef int32_t[::1] held = np.full(count, -1, np.int32)
    cdef int32_t[::1] unused = np.empty(count + 1, np.int32)
    turns = np.empty(count, np.int32)
    turns[order] = np.arange(order.shape[0])
    cdef const int32_t[::1] turn_of = turns
    cdef const Py_ssize_t[::1] readers = turns[outputs].argsort(kind="stable")
    cdef unsigned char[::1] joins = np.zeros(order.shape[0], np.uint8)
    for turn in range(1, order.shape[0]):
        number = order[turn]
        joins[turn] = steps[number, OPERATION] == INVERT == steps[order[turn - 1], OPERATION] and turn_of[steps[number, FIRST_ARGUMENT]] < group
        group = group if joins[turn] else turn
    result = np.zeros((row, 5), np.int32)
    cdef int32_t[:, ::1] words = result
    cdef Instruction* code = <Instruction*>&words[0, 0] if row else NULL
    cdef int32_t* arguments
    for turn in range(order.shape[0] - 1, -1, -1):
        number = order[turn]
        while reader >= 0 and outputs[readers[reader]] == number:
            row -= 1
            code[row].operation = OUTPUT
            code[row].b = readers[reader]
            code[row].a = claim(&held[number], &unused[0], &spare, &used)
            reader -= 1
        row -= 1
        code[row].operation = steps[number, OPERATION]
        code[row].target = held[number]
        unused[spare] = held[number]
        spare += 1
        arguments = &code[row].a
        for k in range(3):
            arguments[k] = steps[number, FIRST_ARGUMENT + k]
            if k < operands_of(steps[number, OPERATION]):
                arguments[k] = claim(&held[steps[number, FIRST_ARGUMENT + k]], &unused[0], &spare, &used)
        if steps[number, OPERATION] == INVERT:
            code[row].b = joins[turn]
    return result, max(used, 1)


def prune(const int32_t[:, ::1] code, Py_ssize_t registers, const int32_t[::1] numbers):
    """Return the code for some outputs. ``numbers`` has each output's new number, or -1 if it goes.

    The rows that stay keep their order and their registers.
    """
    require(code.shape[1] == 5, "five words for each instruction")
    cdef Py_ssize_t row, k
    cdef Py_ssize_t first = code.shape[0]
    cdef const Instruction* step
    cdef unsigned char[::1] is_read = np.zeros(registers, np.uint8)
    result = np.empty((code.shape[0] + 1, 5), np.int32)
    cdef int32_t[:, ::1] words = result
    cdef Instruction* kept = <Instruction*>&words[0, 0]
    kept[first].operation = OUTPUT
    for row in range(code.shape[0] - 1, -1, -1):
        step = <const Instruction*>&code[row, 0]
        require_within(&step.target, 1 + operands_of(step.operation), 0, registers)
        if step.operation == OUTPUT:
            require_within(&step.b, 1, 0, numbers.shape[0])
            if numbers[step.b] < 0:
                continue
        elif is_read[step.target]:
            is_read[step.target] = 0
        else:
            # An inversion that loses the first of its group must not join the group before.
            if step.operation == INVERT == kept[first].operation and not step.b:
                kept[first].b = 0
            continue
        first -= 1
        kept[first] = step[0]
        if step.operation == OUTPUT:
            kept[first].b = numbers[step.b]
        for k in range(operands_of(step.operation)):
            is_read[(&step.a)[k]] = 1
    return result[first : code.shape[0]].copy()


cdef inline int32_t claim(int32_t* held, int32_t* unused, int32_t* spare, int32_t* used) noexcept:
    if held[0] < 0 and spare[0]:
        spare[0] -= 1
        held[0] = unused[spare[0]]
    elif held[0] < 0:
        held[0] = used[0]
        used[0] += 1
    return held[0]
