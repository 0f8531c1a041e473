"""What operations cost, for the choice between methods.

The unit is a nanosecond on a core that takes 0.07 s for the benchmark's yardstick. Only the ratios
matter. ``make bench ARGS=costs`` measures the first three groups again, prints each beside its
value here, and fails if one is off by more than a factor of four. The race in ``dispatch.py``
bounds what such an error can cost. The last group is policy, and says how much may be lost to a
wrong estimate.
"""

from math import inf
from typing import NamedTuple

from sage.rings.number_field.number_field_base import NumberField
from sage.rings.rational_field import QQ

from ..algebra.backends import Backend, FlintBackend
from ..algebra.modular.reduction import has_reductions
from ..aliases import Ring
from ..core.fields import WORKABLE_ORDER
from ..kernels.word import is_word

# Interpolation.
#: Any run, however small.
START = 1.5e7
#: The engine's work for each probe, which finds about one term.
TERM = 25_000.0
#: One product in a box, in the vector kernels.
BOX_PRODUCT = 0.5
#: The same on Sage's elements.
GENERIC_BOX_PRODUCT = 1500.0
#: The engine's work for a probe where it has no compiled arithmetic.
GENERIC_TERM = 2e6
#: Each further output.
OUTPUT = 1e5
#: An output of hundreds of terms, which is too large for a crowd.
OUTPUT_ALONE = 5e6
#: Each term of such an output.
OUTPUT_TERM = 2000.0
#: Each such term at each further prime.
LIFTED_TERM = 1000.0
#: A further prime, for each curve.
FURTHER_PRIME = 2e6

# FLINT's polynomials.

#: Any operation.
FLINT_CALL = 500.0
#: A product of two terms.
FLINT_PRODUCT = 9.0
#: A term in a gcd.
FLINT_GCD = 1500.0
#: A term of a polynomial that is factored.
FLINT_FACTORING = 1e5
#: A term on its way to Sage.
TRANSFER = 2000.0
#: Each variable of such a term.
TRANSFER_VARIABLE = 330.0

# Sage's polynomials.

#: Any operation.
SAGE_CALL = 600.0
#: A term on its way from a ring with a spare variable.
SAGE_TRANSFER = 1500.0
#: A product of two terms over QQ or a prime field.
SAGE_PRODUCT = 45.0
#: The same over another field that Singular has.
COMPILED_PRODUCT = 240.0
#: The same over a number field, apart from its degree.
ALGEBRAIC_PRODUCT = 200.0
#: The same on Python's objects.
GENERIC_PRODUCT = 1000.0
#: A term in a gcd over a prime field.
PRIME_GCD = 60_000.0
#: The same over another finite field.
FINITE_GCD = 600_000.0
#: The same over any other field.
SAGE_GCD = 700_000.0

# The shapes of the estimates. Empirical: the suites ``matrices`` and ``ideals`` show their effect.

#: A product of two terms in Bareiss's method, beside a plain one. FLINT multiplies in arrays there.
FLINT_BAREISS = 0.6
#: The same modulo a prime, where a division has no long integers.
MODULAR_BAREISS = 0.4
#: The same for Singular, which divides slowly.
SAGE_BAREISS = 3.0
#: Large products are mostly dense, and then cost only this power of their pairs of terms.
DENSE_EXPONENT = 0.75
#: Beyond so many pairs of terms, a product of many denominators is dense, and grows no dearer.
MOST_DENOMINATOR_PAIRS = 1e6
#: The cost of a product of integers grows as this power of their words.
KARATSUBA_EXPONENT = 1.6
#: That of algebraic numbers grows as this power of their degree.
ALGEBRAIC_EXPONENT = 1.5
#: The engine's work in a prime field of the user's, whose logarithms are not easy, beside ours.
GIVEN_FIELD_TERM = 1.5
#: The box's work there, where the vector kernels may not serve.
GIVEN_FIELD_BOX = 9.0

# Policy.
#: A direct method runs alone for so long, which a user hardly notices.
HEAD_START = 3e8
#: Up to so much work, the probes for a better estimate would cost a good part of the whole.
QUICK = 1.2e8
#: Beside a direct method, interpolation gets this share of its work, in case much cancels.
INTERPOLATION_SHARE = 1 / 7
#: A direct method is dropped once it has cost so many times the bound on interpolation.
OVERRUN = 2
#: The longest step that cannot be paused, since Ctrl-C must be heard within a second.
UNINTERRUPTED = 3e8
#: What a direct method may spend once interpolation has refused the degree: about ten seconds.
LAST_RESORT = 1e10
#: One step of a reduction with gcds. On the benchmark's tables it is from 6e4 to 1.8e5.
TABLE_STEP = 1.5e5


class Prices(NamedTuple):
    """A backend's costs: any operation, a product of two terms, a term in a gcd or in a result."""

    call: float
    product: float
    gcd: float
    transfer: float


def prices(backend: Backend) -> Prices:
    field = backend.target.field
    if isinstance(backend, FlintBackend):
        transfer = TRANSFER + TRANSFER_VARIABLE * backend.target.variables
        return Prices(FLINT_CALL, FLINT_PRODUCT, FLINT_GCD, transfer)
    if field is QQ or is_word(field):
        product = SAGE_PRODUCT
    elif isinstance(field, NumberField):
        product = ALGEBRAIC_PRODUCT * int(field.absolute_degree()) ** ALGEBRAIC_EXPONENT
    else:
        product = COMPILED_PRODUCT if backend.is_compiled else GENERIC_PRODUCT
    if is_word(field):
        gcd = PRIME_GCD
    elif field.is_finite():
        gcd = FINITE_GCD
    else:
        gcd = SAGE_GCD
    if not backend.has_gcd:
        gcd = inf
    return Prices(SAGE_CALL, product, gcd, SAGE_TRANSFER if backend.spare else 0)


def probe(field: Ring, products: float) -> float:
    """Return the cost of a probe of a box with so many products, with the engine's work on it."""
    if has_reductions(field):
        return (TERM + BOX_PRODUCT * products) * int(field.absolute_degree())
    if is_word(field) and field.order() >= WORKABLE_ORDER:
        return GIVEN_FIELD_TERM * TERM + GIVEN_FIELD_BOX * BOX_PRODUCT * products
    return GENERIC_TERM + GENERIC_BOX_PRODUCT * products
