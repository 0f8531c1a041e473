"""Boxes and samples whose values are only approximate.

A fraction N/D with given terms satisfies the linear equation N(x) - y D(x) = 0 at each probe x of
value y. ``fit`` solves such equations by weighted least squares. The hard part is to find the
terms, and there are three strategies for it:

- ``sparse`` picks few terms among many candidates, in spite of noise and outliers;
- ``dense`` fits all terms up to some degrees and prunes them, for domains, many terms or many bits;
- ``measured`` serves samples, for which the best fit of some degrees may be all that there is.

``papers`` has the named algorithms. ``check`` tests any fit on fresh probes, ``results`` turns it
into Sage's polynomials, and ``engine`` puts the steps in order.

Each strategy has its thresholds in one record, in its ``thresholds.py``. One that is called
*empirical* has no derivation. The benchmark's suites ``noisy``,
``noisy-papers`` and ``units`` show what a change to it does.
"""
