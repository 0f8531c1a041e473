# Threads for the kernels; see ``team.h``.

cdef extern from "team.h":
    ctypedef struct Member:
        int number

    ctypedef void (*Chore)(void* data, Py_ssize_t task, Member* member) noexcept nogil

    bint is_stopped(Member* member) noexcept nogil
    int share(Chore chore, void* data, Py_ssize_t tasks, int threads) except -1


cdef enum:
    # The products that pay for starting a thread: about five times what that costs.
    THREAD_WORK = 200000


cdef inline int threads_for(double products) except -1:
    # How many of the run's threads so much work is worth.
    if products < 2 * THREAD_WORK:
        return 1
    from sage_sparseinterp.kernels.machine import thread_count
    return <int>min(<double>thread_count(), products / THREAD_WORK)
