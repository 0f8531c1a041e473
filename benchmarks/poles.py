"""Poles and residues beside SciPy's AAA: the even points are fitted, and the odd ones compared."""

import warnings

import numpy as np
from sage.rings.complex_double import CDF

import sage_sparseinterp as ssi

from .measure import Table, chosen, whole_time


def resonances(s):
    poles = -0.01 + 1j * np.linspace(0.05, 0.95, 20)
    residues = 0.01 * (1 + np.random.default_rng(0).random(20))
    return sum(r / (s - p) + r / (s - p.conjugate()) for r, p in zip(residues, poles))


def step(x):
    return np.tanh(50 * x)


AXIS = np.linspace(-1, 1, 4001)
CASES = {
    "40 poles": (1j * AXIS, resonances, 0),
    "a steep step": (AXIS, step, 0),
    "40 poles, noise 1e-3": (1j * AXIS, resonances, 1e-3),
    "a steep step, noise 1e-6": (AXIS, step, 1e-6),
}


def run(arguments):
    from scipy.interpolate import AAA

    table = Table(
        "Largest errors, and whole times in yardsticks", "case", "error", "AAA's", "time", "AAA's"
    )
    is_within = True
    for name, (points, truth, noise) in chosen(CASES, arguments):
        fitted = points[::2]
        others = points[1::2]
        values = truth(fitted) + noise * np.random.default_rng(0).normal(size=len(fitted))
        found, cost = whole_time(
            ssi.interpolate_samples, fitted, values, CDF["s"], form="partial_fractions"
        )
        with warnings.catch_warnings(action="ignore"):
            rival, its_cost = whole_time(AAA, fitted, values)
        ours, theirs = (
            float(abs(f(others) - truth(others)).max()) for f in (ssi.trace(found), rival)
        )
        table.row(name, ours, theirs, cost, its_cost)
        is_within &= ours <= (theirs / 10 if noise else theirs * 10)
    return is_within
