"""Gröbner bases, elimination and resultants beside Sage's ways."""

from collections import Counter
from random import Random

from sage_sparseinterp import discriminant, elimination_ideal, groebner_basis, resultant
from tests.support.formulas import random_polynomial, value_at
from tests.support.jobs import small_ideal, small_pair, small_system, solutions_agree
from tests.support.processes import isolated
from tests.support.sage_names import GF, QQ, PolynomialRing

from .measure import RIVAL_SECONDS, Table, chosen, whole_time
from .robustness import tally

FIELD = GF(2**29 - 3)


def quadrics(variables, parameters):
    """Dense quadrics, each with parameters in a few of its coefficients."""
    rng, names = Random(0), [f"a{k}" for k in range(parameters)]
    ring = PolynomialRing(QQ, [*(f"x{k}" for k in range(variables)), *names])
    xs, rest = ring.gens()[:variables], ring.gens()[variables:]
    one = lambda: sum(rng.randint(-4, 4) * m for m in ((sum(xs) + 1) ** 2).monomials())
    return (
        [
            one() + rng.choice(rest) * rng.choice(xs) + rest[k % parameters]
            for k in range(variables)
        ],
        names,
        [],
    )


def distance_to_a_quadric(dimension):
    """The squared distance d from the point p to the surface sum(a x^2) = 1."""
    x, a, p = ([f"{letter}{k}" for k in range(dimension)] for letter in "xap")
    ring = PolynomialRing(QQ, [*x, "m", "d", *a, *p])
    triples = [tuple(map(ring, names)) for names in zip(x, a, p)]
    generators = [x - p + ring("m") * a * x for x, a, p in triples]
    generators += [sum(a * x**2 for x, a, _ in triples) - 1]
    generators += [sum((x - p) ** 2 for x, _, p in triples) - ring("d")]
    return generators, a + p, [*x, "m"]


def over(field, generators, parameters, values):
    """Return the ideal with these values for its parameters, which are the last variables."""
    ring = PolynomialRing(field, generators[0].parent().variable_names()[: -len(parameters)])
    images = [*ring.gens(), *map(ring, values)]
    return ring.ideal([f(*images) for f in generators])


def basis_of(ideal, eliminated):
    ring = ideal.ring()
    return (
        ideal.elimination_ideal(list(map(ring, eliminated))) if eliminated else ideal
    ).groebner_basis()


def by_us(generators, parameters, eliminated):
    if eliminated:
        (ideal, report), cost = whole_time(
            elimination_ideal, generators, eliminated, parameters, full_output=True
        )
        basis = ideal.gens()
    else:
        (basis, report), cost = whole_time(groebner_basis, generators, parameters, full_output=True)
    point = [FIELD(Random(name).getrandbits(64)) for name in parameters]
    modular = [f.change_ring(FIELD) for f in generators]
    expected = basis_of(over(FIELD, modular, parameters, point), eliminated)
    found = [{e: value_at(c, point) for e, c in f.dict().items()} for f in basis]
    return cost, report.method, found == [f.dict() for f in expected]


def by_sage(generators, parameters, eliminated):
    field = PolynomialRing(QQ, parameters).fraction_field()
    return whole_time(basis_of, over(field, generators, parameters, field.gens()), eliminated)[1]


def in_the_flat_ring(generators, parameters, eliminated):
    ring = generators[0].parent()
    count = ring.ngens() - len(parameters)
    order = "degrevlex" if eliminated else f"degrevlex({count}),degrevlex({len(parameters)})"
    return whole_time(basis_of, ring.change_ring(order=order).ideal(generators), eliminated)[1]


def generic(degree):
    x, *coefficients = PolynomialRing(QQ, degree + 2, "a").gens()
    return discriminant, [sum(a * x**k for k, a in enumerate(coefficients)), x]


def dense_pair(degree):
    ring, rng = PolynomialRing(QQ, 4, "a"), Random(0)
    x, small = ring.gen(), PolynomialRing(QQ, ring.variable_names()[1:])
    one = lambda: sum(ring(random_polynomial(small, rng, 20, 3)) * x**k for k in range(degree + 1))
    return resultant, [one(), one(), x]


def our_resultant(function, arguments):
    (found, report), cost = whole_time(function, *arguments, full_output=True)
    x = FIELD["x"].gen()
    point = [FIELD(Random(k).getrandbits(64)) for k in range(found.parent().ngens())]
    lines = [f.change_ring(FIELD)(x, *point[1:]) for f in arguments[:-1]]
    expected = getattr(lines[0], function.__name__)(*lines[1:])
    return cost, report.method, value_at(found, point) == expected


def sage_resultant(function, arguments):
    return whole_time(getattr(arguments[0], function.__name__), *arguments[1:])[1]


BASES, RESULTANTS = (by_us, by_sage, in_the_flat_ring), (our_resultant, sage_resultant)
CASES = {
    "2 quadrics, 2 parameters": (BASES, lambda: quadrics(2, 2)),
    "4 quadrics, 2 parameters": (BASES, lambda: quadrics(4, 2)),
    "5 quadrics, 2 parameters": (BASES, lambda: quadrics(5, 2)),
    "distance to a conic": (BASES, lambda: distance_to_a_quadric(2)),
    "distance to a quadric": (BASES, lambda: distance_to_a_quadric(3)),
    "discriminant, degree 5": (RESULTANTS, lambda: generic(5)),
    "discriminant, degree 9": (RESULTANTS, lambda: generic(9)),
    "resultant, degree 8": (RESULTANTS, lambda: dense_pair(8)),
}


def run(arguments):
    title = f"Ideals: whole times in yardsticks; Sage is stopped (-) after {RIVAL_SECONDS} s"
    table = Table(title, "case", "ours", "   our method", "right", "Sage", "flat ring")
    right = True
    for name, ((ours, *rivals), make) in chosen(CASES, arguments):
        job = make()
        row = isolated(ours, *job)
        table.row(name, *row, *(isolated(rival, *job, timeout=RIVAL_SECONDS) for rival in rivals))
        right &= row[-1]
    return right


SAME, NO_RIVAL = "the same as Sage's", "Sage was stopped"


def our_answers(seed):
    """A seed forces the trace."""
    if seed % 2:
        f, g, x = small_pair(Random(seed))
        return [resultant(f, g, x, seed=seed), discriminant(f, x, seed=seed)]
    ideal = small_ideal(Random(seed))
    eliminated = elimination_ideal(ideal, ideal.ring().gen(1), seed=seed)
    return [list(groebner_basis(ideal, seed=seed)), list(eliminated.gens())]


def sage_answers(seed):
    if seed % 2:
        f, g, x = small_pair(Random(seed))
        return [f.resultant(g, x), f.discriminant(x)]
    ideal = small_ideal(Random(seed))
    return [list(basis_of(ideal, names)) for names in ([], [ideal.ring().gen(1)])]


def outcome(seed):
    """Even on so small an ideal, Sage may not end."""
    same = isolated(lambda: our_answers(seed) == sage_answers(seed), timeout=RIVAL_SECONDS)
    if same is not None:
        return SAME if same else "DIFFERENT"
    ended = isolated(lambda: bool(our_answers(seed)), timeout=RIVAL_SECONDS)
    return NO_RIVAL if ended else "OURS WAS STOPPED"


def run_random(arguments):
    seeds = range(arguments.first_seed, arguments.first_seed + (arguments.count or 2000))
    our_answers(0), our_answers(1)  # the children need not import again
    outcomes = Counter()
    print("\nRandom ideals and resultants")
    for seed in seeds:
        outcomes[found := outcome(seed)] += 1
        if found != SAME:
            print(f"seed {seed}: {found}", flush=True)
    print(dict(outcomes))
    return set(outcomes) <= {SAME, NO_RIVAL}


def run_solutions(arguments):
    seeds = range(arguments.first_seed, arguments.first_seed + (arguments.count or 2000))
    return tally(solution_trial, seeds)


def solution_trial(seed):
    assert solutions_agree(small_system(rng := Random(seed)), rng)
    return "right"
