/* A job's work on LANES points: words in, the program, its matrix if it has one, words out. */
#pragma once
#include "dense.h"
#include "replay.h"

static TARGET void run_pass(void *data, Py_ssize_t task, Member *member)
{
    const Job *job = data;
    Modulus m = modulus_of(job->p);
    Py_ssize_t first = task * LANES, count = job->count - first < LANES ? job->count - first : LANES;
    Row *variables = (Row *)((double *)job->memory + member->number * job->words_a_thread);
    Row *registers = variables + job->variables, *outputs = registers + job->registers;
    Row *column = outputs + job->outputs, *results = column + job->height;
    Row faults = filled(0);

    for (Py_ssize_t k = 0; k < job->variables; k++) {
        /* Idle lanes repeat the last point, so that they ask for no other pivot. */
        EACH_LANE(i) {
            Py_ssize_t point = first + (i < count ? i : count - 1);
            lanes_of(variables + k)[i] = (int64_t)job->points[point * job->variables + k];
        }
        store(variables + k, reduced(load(variables + k), m));
    }
    replay(job, variables, registers, outputs, &faults, member);
    if (job->kind == ECHELON)
        echelon(job, outputs, column, results, &faults, member);
    if (job->kind == CHARACTERISTIC) {
        hessenberg(job, outputs, column, &faults, member);
        characteristic(job, outputs, column, results, member);
    }
    if (is_stopped(member))
        return;
    for (Py_ssize_t i = 0; i < count; i++) {
        uint64_t *values = job->values + (first + i) * job->values_a_point;
        for (Py_ssize_t k = 0; k < job->values_a_point; k++) {
            Row *row = job->kind == PLAIN ? outputs + k : results + job->wanted[k];
            values[k] = word_of(lanes_of(row)[i], job->p);
        }
        job->defined[first + i] = !lanes_of(&faults)[i];
    }
}
