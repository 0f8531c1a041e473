"""Solve a Toeplitz system with 12 parameters, which Sage's own method does not do in 30 s."""

from sage_sparseinterp import solve  # isort: skip (it starts Sage)

from sage.matrix.constructor import matrix
from sage.modules.free_module_element import vector
from sage.rings.polynomial.polynomial_ring_constructor import PolynomialRing
from sage.rings.rational_field import QQ

SIZE = 12


def in_short(polynomial):
    first_terms = sum(c * monomial for c, monomial in list(polynomial)[:3])
    return f"{first_terms} + ... ({polynomial.number_of_terms():,} terms)"


ring = PolynomialRing(QQ, SIZE, "t")
toeplitz = matrix(SIZE, SIZE, lambda i, j: ring.gen(abs(i - j)))
print(f"Solving T x = (1, ..., 1), where T is {SIZE} by {SIZE} and T[i, j] = t|i - j|.\n")
solution, report = solve(toeplitz, vector([1] * SIZE), full_output=True)
print("x[0] has the numerator  ", in_short(solution[0].numerator()))
print("     and the denominator", in_short(solution[0].denominator()), end="\n\n")
print(report)
