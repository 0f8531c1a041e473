# The vector kernels, as ``lanes/job.h`` declares them.

from libc.stdint cimport int32_t, int64_t

from .residues cimport u64
from .team cimport Chore


cdef extern from "lanes/job.h":
    enum: PLAIN, ECHELON, CHARACTERISTIC

    ctypedef struct Instruction:
        int32_t operation, target, a, b, c

    ctypedef struct Job:
        u64 p
        const Instruction* code
        const u64* constants
        const int64_t* exponents
        Py_ssize_t steps, registers, outputs
        int kind
        Py_ssize_t height, width
        const unsigned char* is_pivot
        const int64_t* wanted
        const u64* points
        Py_ssize_t count, variables
        u64* values
        Py_ssize_t values_a_point
        unsigned char* defined
        void* memory
        Py_ssize_t words_a_thread

    ctypedef struct Product:
        u64 p
        const u64* a
        const u64* b
        u64* out
        Py_ssize_t a_size, b_size, length, start
        void* memory

    ctypedef struct Kernels:
        Chore run_pass, multiply_matrices, multiply_polynomials, evaluate_polynomial


cdef const Kernels* kernels_for(str instructions, int lanes) except? NULL


cdef inline void* aligned(u64* memory) noexcept:
    # Needs eight spare words.
    return <void*>((<size_t>memory + 63) & ~<size_t>63)
