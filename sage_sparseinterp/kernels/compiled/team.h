/* Independent tasks, shared out over threads that end with the call.

   No pool is kept, so a fork inherits nothing. The calling thread is one of the team. It keeps
   Python's lock and alone looks at signals; the others never touch Python. */
#pragma once
#include <Python.h>
#include <fenv.h>
#include <pthread.h>
#include <sched.h>
#include <signal.h>
#include <stdatomic.h>

enum { MOST_THREADS = 256, STACK_BYTES = 1 << 20 };

typedef struct Member Member;
typedef void (*Chore)(void *data, Py_ssize_t task, Member *member);

typedef struct {
    Chore chore;
    void *data;
    Py_ssize_t tasks;
    _Atomic Py_ssize_t next;
    atomic_bool stopped;
} Team;

struct Member {
    int number; /* 0 is the calling thread; a chore picks its workspace by it */
    Team *team;
};

/* Tell whether Ctrl-C has ended the work. A long chore asks now and then; NULL is never stopped. */
static inline int is_stopped(Member *member)
{
    if (member && !member->number && !member->team->stopped && PyErr_CheckSignals())
        member->team->stopped = 1;
    return member && member->team->stopped;
}

static inline void *take_tasks(void *argument)
{
    Member *member = argument;
    Team *team = member->team;
    Py_ssize_t task;
    while (!is_stopped(member) && (task = team->next++) < team->tasks)
        team->chore(team->data, task, member);
    return NULL;
}

/* Linux may queue a new thread behind its busy creator, for longer than a short chore takes. */
static inline void start_elsewhere(pthread_attr_t *attributes)
{
#ifdef __GLIBC__
    cpu_set_t cores;
    int own = sched_getcpu();
    if (own >= 0 && !sched_getaffinity(0, sizeof cores, &cores) && CPU_COUNT(&cores) > 1) {
        CPU_CLR(own, &cores);
        pthread_attr_setaffinity_np(attributes, sizeof cores, &cores);
    }
#endif
}

/* Run the chore for each task, on at most so many threads. Return -1 if a signal's handler raised. */
static inline int share(Chore chore, void *data, Py_ssize_t tasks, int threads)
{
    Team team = {chore, data, tasks, 0, 0};
    Member members[MOST_THREADS];
    pthread_t helpers[MOST_THREADS];
    int size = 1;
    /* The kernels in doubles rely on rounding to nearest. A new thread inherits its creator's mode. */
    int rounding = fegetround();
    if (rounding != FE_TONEAREST)
        fesetround(FE_TONEAREST);
    members[0] = (Member){0, &team};
    if (threads > 1 && tasks > 1) {
        pthread_attr_t attributes;
        sigset_t all, before;
        pthread_attr_init(&attributes);
        pthread_attr_setstacksize(&attributes, STACK_BYTES);
        start_elsewhere(&attributes);
        sigfillset(&all); /* Sage's handlers may only run in the main thread */
        pthread_sigmask(SIG_BLOCK, &all, &before);
        for (; size < threads && size < tasks && size < MOST_THREADS; size++) {
            members[size] = (Member){size, &team};
            if (pthread_create(helpers + size, &attributes, take_tasks, members + size))
                break; /* a smaller team does the same work */
        }
        pthread_sigmask(SIG_SETMASK, &before, NULL);
        pthread_attr_destroy(&attributes);
    }
    take_tasks(members);
    while (--size)
        pthread_join(helpers[size], NULL);
    if (rounding != FE_TONEAREST)
        fesetround(rounding);
    return -team.stopped;
}
