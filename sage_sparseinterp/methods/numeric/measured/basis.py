"""Polynomials that are orthonormal on the samples, by Arnoldi's process.

Monomials are nearly dependent on most sets of points. Each new polynomial is therefore an earlier
one times a variable, orthogonalised twice against all before it. The steps are kept, and replayed
in many bits to give the coefficients.
"""

from math import comb

import numpy as np
from scipy.linalg import eigvals

from ....aliases import Array
from ....core.terms import monomials_up_to
from ..fit.noise import TINY
from ..fit.precise import lifted, times
from .thresholds import MEASURED


class Basis:
    """For a real ring the real part of the inner product counts, so that all coefficients stay
    real."""

    def __init__(self, points: Array, *, real: bool) -> None:
        self.real = real
        self.variables = points.shape[1]
        if real:
            self._centre = points.mean(axis=0).real + 0j
        else:
            self._centre = points.mean(axis=0)
        self._widths = np.abs(points - self._centre).max(axis=0) + TINY
        self.points = (points - self._centre) / self._widths
        self._columns = np.ones((len(points), 1), complex)
        #: For each polynomial but the first: a variable, the polynomial that it multiplies, and
        #: what is taken off.
        self._steps: list[tuple[int, int, Array]] = []

    def size(self, degree: int) -> int:
        return comb(degree + self.variables, degree)

    def values(self, degree: int) -> Array | None:
        """Return a column for each polynomial; None if the samples do not tell them apart."""
        exponents = monomials_up_to(self.variables, degree)
        for row in exponents[self._columns.shape[1] :]:
            variable = int(row.nonzero()[0][0])
            lower = row - (np.arange(self.variables) == variable)
            parent = int((exponents == lower).all(axis=1).argmax())
            column = self.points[:, variable] * self._columns[:, parent]
            taken = 0
            for _ in range(2):
                shares = self._columns.conj().T @ column / len(column)
                if self.real:
                    shares = shares.real
                column = column - self._columns @ shares
                taken = taken + shares
            length = np.sqrt(np.mean(np.abs(column) ** 2))
            if length < MEASURED.dependent_length:
                return None
            self._steps.append((variable, parent, np.append(taken, length)))
            self._columns = np.column_stack([self._columns, column / length])
        return self._columns[:, : len(exponents)]

    def roots(self, coefficients: Array) -> Array:
        """Return the roots of a combination in one variable, on the scale of ``points``."""
        degree = len(coefficients) - 1
        steps = np.zeros((degree + 1, degree), complex)
        for column, (_, _, taken) in enumerate(self._steps[:degree]):
            steps[: len(taken), column] = taken
        # At a root, the last polynomial is a combination of the others.
        top = steps[:-1].copy()
        top[:, -1] = top[:, -1] * coefficients[-1] - steps[-1, -1] * coefficients[:-1]
        return eigvals(top, np.diag([*np.ones(degree - 1), coefficients[-1]]))

    def monomials(self, degree: int) -> Array:
        """Return the polynomials' coefficients as columns of Arb's numbers."""
        exponents = monomials_up_to(self.variables, degree)
        places = {tuple(row): k for k, row in enumerate(exponents.tolist())}
        table = lifted(np.eye(len(exponents)))
        lower = self.size(degree - 1) if degree else 0
        centre = lifted(self._centre)
        widths = lifted(self._widths)
        for k, (variable, parent, taken) in enumerate(self._steps[: len(exponents) - 1], 1):
            raised = exponents[:lower] + (np.arange(self.variables) == variable)
            column = table[:, parent] * -centre[variable]
            column[[places[tuple(row)] for row in raised.tolist()]] += table[:lower, parent]
            shares = lifted(taken)
            column = column / widths[variable] - times(table[:, :k], shares[:-1])
            table[:, k] = column / shares[-1]
        return table
