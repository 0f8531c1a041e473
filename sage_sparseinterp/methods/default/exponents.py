"""The exponents of a finished search whose ratios alone do not give them.

With many variables one logarithm cannot hold all exponents. The family is then run again from a
start that is multiplied by a marker. The ratios stay, and each amplitude changes by its monomial's
value at the marker, which gives one more block of exponents.
"""

from collections import Counter
from collections.abc import Callable, Container

import numpy as np

from ...aliases import Array, Elements, Exponents
from ...core.family import Family
from ...core.sweep import Component, Progression, Scale, Sweep
from ...core.terms import Terms
from .search import TermSearch
from .syndromes import Syndromes

#: The side and the power of a component.
Key = tuple[int, int]


def read_exponents(
    search: TermSearch,
    known: dict[Key, Terms],
    scale: Scale,
    family_at: Callable[[Elements], Family],
    syndromes: Syndromes | None,
) -> set[Key]:
    """Add the search's terms to ``known``.

    Each further block of variables, or word of syndromes, costs one more probe a term. Return the
    keys of the components in which two monomials had the same ratio; their other terms are added
    all the same.
    """
    family = search.family
    encoding = search.encoding
    field = search.field
    unread = [c for c in search.components if c.exponents is None and c.deadline]
    for component in search.components:
        if component.exponents is not None:
            _add(known, component, component.terms(family), search)
    if not unread:
        return set()
    ratios = np.concatenate([component.ratios for component in unread])
    amplitudes = np.concatenate([component.amplitudes for component in unread])

    def at(marker: Elements) -> Elements:
        """Return the value of each unread monomial at a marker."""
        marked = family_at(field.mul(family.start, marker))
        return field.div(_amplitudes_on(marked, search, unread, known, scale), amplitudes)

    exponents = _by_syndromes(search, ratios, at, syndromes) if syndromes else None
    if exponents is None:
        exponents = np.zeros((len(ratios), len(family.ratio)), np.int64)
        for block in encoding.blocks[1:]:
            exponents[:, block] = encoding.decode(at(encoding.marker(block)), block)
        rest = field.monomials(family.ratio[None], exponents.clip(0))[0]
        exponents[:, encoding.blocks[0]] = encoding.decode(field.div(ratios, rest))
    parts = np.split(exponents, np.cumsum([component.deadline for component in unread])[:-1])
    offsets = [part @ family.weights - c.power for c, part in zip(unread, parts)]
    if search.offset is None:
        search.offset = Counter(np.concatenate(offsets).tolist()).most_common(1)[0][0]
    broken = set()
    for component, part, offset in zip(unread, parts, offsets):
        assert component.amplitudes is not None
        sound = search.bounds.allow(component.side, part) & (offset == search.offset)
        component.exponents = part[sound]
        component.amplitudes = component.amplitudes[sound]
        _add(known, component, component.terms(family), search)
        if not sound.all():
            broken.add((component.side, component.power))
    return broken


def _by_syndromes(
    search: TermSearch, ratios: Elements, at: Callable[[Array], Array], syndromes: Syndromes
) -> Exponents | None:
    """Take more and more sums, until the exponents that they give have the right ratios."""
    ratio = search.family.ratio[None]
    exponents = np.zeros((len(ratios), ratio.shape[1]), np.int64)
    sums = np.zeros((len(ratios), 0), np.int64)
    wrong = np.arange(len(ratios))
    for marker in syndromes.markers(len(search.encoding.blocks) - 1):
        sums = np.hstack([sums, syndromes.sums(at(marker))])
        exponents[wrong] = [syndromes.exponents(row) for row in sums[wrong]]
        wrong = wrong[search.field.monomials(ratio, exponents[wrong])[0] != ratios[wrong]]
        if not len(wrong):
            return exponents
    return None


def restarted(
    search: TermSearch, known: dict[Key, Terms], family: Family, incomplete: Container[Key] = ()
) -> list[Component]:
    """Return the search's components for another family, each with its known terms given."""
    components = []
    for old in search.components:
        key = (old.side, old.power)
        new = Component(old.side, old.power)
        if key in known:
            new.given = Progression.of(known[key], family)
        if key not in incomplete:
            new.ratios = family.field.zeros(0)
            new.exponents = np.zeros((0, len(family.ratio)), np.int64)
        components.append(new)
    return components


def _amplitudes_on(
    family: Family,
    search: TermSearch,
    unread: list[Component],
    known: dict[Key, Terms],
    scale: Scale,
) -> Elements:
    """Return the amplitudes of the unread components on a family with the same ratio."""
    components = restarted(search, known, family)
    pairs = [(new, old) for new, old in zip(components, search.components) if old in unread]
    for new, old in pairs:
        new.ratios = old.ratios
    Sweep(family, search.view, components, scale).run()
    return np.concatenate([new.amplitudes for new, _ in pairs])


def _add(known: dict[Key, Terms], component: Component, terms: Terms, search: TermSearch) -> None:
    """Add terms to those that are known of a component."""
    key = component.side, component.power
    if key in known:
        # A repair may find the opposite of a term that was misread.
        both = np.concatenate([known[key].exponents, terms.exponents])
        exponents, places = np.unique(both, axis=0, return_inverse=True)
        old, new = np.split(places.ravel(), [len(known[key].exponents)])
        sums = search.field.zeros(len(exponents))
        sums[old] = known[key].coefficients
        sums[new] = search.field.add(sums[new], terms.coefficients)
        terms = Terms(exponents[sums.nonzero()], sums[sums.nonzero()])
    known[key] = terms
