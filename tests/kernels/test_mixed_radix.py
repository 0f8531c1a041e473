from math import prod

import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from sage_sparseinterp.kernels.compiled.fractions import MixedRadix
from sage_sparseinterp.kernels.word import WordField

PRIMES = [2**62 - 57, 65537, 2**50 - 27, 2**61 - 1, 2**31 - 1, 2**60 - 93]


@given(st.integers(1, len(PRIMES)), st.data())
def test_integers_of_every_length_and_sign_come_back(count, data):
    primes = PRIMES[:count]
    bound = prod(primes) >> data.draw(st.integers(8, prod(primes).bit_length() - 2))
    integers = [*data.draw(st.lists(st.integers(-bound, bound))), 3]
    residues = np.array([[5 * entry % p for entry in integers] for p in primes], np.uint64)
    assert MixedRadix(primes, 6).integers(residues, 3) == integers


@given(st.sampled_from([2, 3, *PRIMES]), st.integers(0, 9000), st.integers(-(2**70), 2**70))
def test_integers_of_every_length_and_sign_are_reduced(p, bits, offset):
    # Whole words and the end of the kernel's buffer are the edges.
    lengths = bits, bits // 64 * 64, bits // 64 * 64 + 63, 8191, 8192
    integers = [sign * 2**k + d for k in lengths for sign in (1, -1) for d in (0, -1, offset)]
    assert WordField(p).array(integers).tolist() == [entry % p for entry in integers]
