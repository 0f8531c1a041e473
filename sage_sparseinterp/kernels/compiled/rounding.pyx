"""Straight-line programs in floating point, with a bound on the error; see ``rounding.h``."""

from libc.stdint cimport int32_t

from .doors cimport require, require_within
from .steps cimport ADD, CONSTANT, INVERT, MULTIPLY, OUTPUT, SUBTRACT, VARIABLE, operands_of
from .team cimport Member, share, threads_for

import numpy as np


cdef extern from "rounding.h":
    enum:
        POINTS_A_TASK

    ctypedef struct Register:
        pass

    ctypedef struct Rounding:
        const int32_t* code
        Py_ssize_t steps, registers, count
        const double* constants
        const double* points
        double* values
        unsigned char* doubtful
        Register* memory
        bint is_complex, is_paired
        double tolerance

    void run_rounding(void* data, Py_ssize_t task, Member* member) noexcept nogil


def run(const int32_t[:, ::1] code, Py_ssize_t registers, const double[:, ::1] constants,
        const double[:, ::1] points, double[:, ::1] values, bint is_complex, bint is_paired, double tolerance):
    """Fill a row of values for each output, and return the points where any may be further off.

    ``points`` has a row for each variable. A constant is a real and an imaginary part of two doubles
    each, and its error. The code may have neither powers nor ``SUBMUL``.
    """
    require(code.shape[1] == 5 and constants.shape[1] == 5, "five words for each step and each constant")
    require(points.shape[1] == values.shape[1], "a value for each point")
    cdef Py_ssize_t k
    cdef const int32_t* step
    for k in range(code.shape[0]):
        step = &code[k, 0]
        require(step[0] in (VARIABLE, CONSTANT, ADD, SUBTRACT, MULTIPLY, INVERT, OUTPUT), "plain steps")
        require_within(step + 1, 1 + operands_of(step[0]), 0, registers)
        if step[0] == VARIABLE:
            require_within(step + 2, 1, 0, points.shape[0])
        elif step[0] == CONSTANT:
            require_within(step + 2, 1, 0, constants.shape[0])
        elif step[0] == OUTPUT:
            require_within(step + 3, 1, 0, values.shape[0])
    cdef Py_ssize_t count = points.shape[1] // (2 if is_complex else 1)
    doubtful = np.zeros(count, np.uint8)
    if not (count and code.shape[0] and points.shape[0] and values.shape[0]):
        return doubtful.view(bool)
    cdef Py_ssize_t tasks = (count + POINTS_A_TASK - 1) // POINTS_A_TASK
    cdef int threads = min(threads_for(<double>count * code.shape[0]), tasks)
    cdef unsigned char[::1] flags = doubtful
    cdef double[::1] memory = np.zeros(threads * registers * (sizeof(Register) // sizeof(double)))
    cdef Rounding job
    job.code = &code[0, 0]
    job.steps = code.shape[0]
    job.registers = registers
    job.count = count
    job.constants = &constants[0, 0] if constants.shape[0] else NULL
    job.points = &points[0, 0]
    job.values = &values[0, 0]
    job.doubtful = &flags[0]
    job.memory = <Register*>&memory[0]
    job.is_complex = is_complex
    job.is_paired = is_paired
    job.tolerance = tolerance
    share(run_rounding, &job, tasks, threads)
    return doubtful.view(bool)
