"""Damaged texts for the two readers: only ``ValueError``, and what is written reads back."""

import tempfile
import warnings
from pathlib import Path
from random import Random

import sage_sparseinterp as ssi
from sage_sparseinterp.formats.files import text_box
from sage_sparseinterp.formats.writer import lines

from .sage_names import GF

EXPRESSIONS = [
    "# variables: x,y\n(x^2 - y^2)/(x - y); 3/4*x**-2",
    "F = {a b + 2.*^3, {h[1, 2]/Log[x], \\[Alpha] \\[Times] x}};",
    "{F[1] -> s*G[1] + G[2]*prefactor[s/(d - 3)], F[2] -> 0}",
    "f := [x + 1, 1/y]: g := sin(x)*x;",
    "Symbols x,[a_1];\nCFunctions f;\nLocal F = f(1)*rat(x,[a_1] + 1) + p.q^2;",
    "id f(2,1) =\n + f(1,1)*(num(3-d)*den(s));",
    '{{{12,{{11,"(3-d)/s"}}}, {11,{{11,"1"}}}}, {{12,{1,{2,1}}}, {11,{1,{1,1}}}}}',
    "f: 2.5b-1*x + 1.D0/y$",
]
SYSTEMS = [
    "f[2,1]*(s)\nf[1,1]*(d - 3)\n\n# two\nf[3,1]*(2*s)\nf[2,1]*(prefactor[d - 4])\n",
    "FORMFACTOR[1]*(-1)\n17*(x^2)\n3*(1/x)\n",
    "{s*G[2, 1] + (-3 + d)*G[1, 1],\n G[3, 1]*2*s + (G[2, 1]*(d - 4))/1 == 0}\n",
]
PIECES = [
    *'()[]{}+-*/^,;:=._$#\\"` \n019xyI',
    "->",
    ":=",
    "(*",
    "*)",
    "rat",
    "id ",
    " mod ",
    "²",
    "é",
]
FIELD = GF(2**61 - 1)


def damaged(rng, samples):
    text = rng.choice(samples)
    for _ in range(rng.randint(0, 3)):
        start = rng.randrange(len(text) + 1)
        donor = rng.choice(samples)
        new = rng.choice(["", rng.choice(PIECES), donor[(k := rng.randrange(len(donor))) : k + 8]])
        text = text[:start] + new + text[start + rng.randint(0, 2) :]
    return text


def fuzz_expressions(seed):
    """Return whether the text was read."""
    rng = Random(seed)
    text, format = damaged(rng, EXPRESSIONS), rng.choice(["plain", "mathematica", "maple", "form"])
    try:
        box = text_box(text)
        values = box(*(point := [FIELD(rng.getrandbits(60)) for _ in box.ring.gens()]))
    except (ValueError, ZeroDivisionError):  # the second from the call, if it divides by x - x
        return False
    if box.program.exponents.max(initial=0) > 30:
        return True
    results = ssi.interpolate_rational(box, seed=seed, form=rng.choice([None, "factored"]))
    with warnings.catch_warnings(record=True) as renamed:
        warnings.simplefilter("always")
        written = ssi.to_text(results, format)
        # As the command writes it, with the lists and the rules of the input.
        text_box("\n".join(lines(box.statements, results, format, box.source)))
    if not any(f" {name} " in str(w.message) for w in renamed for name in box.source.spellings):
        assert text_box(written, list(box.source.spellings))(*point) == values
    return True


def fuzz_systems(seed):
    with tempfile.TemporaryDirectory() as folder:
        (path := Path(folder, "system")).write_text(damaged(Random(seed), SYSTEMS))
        try:
            system = ssi.read_system(path)
            if system._recorder.exponents and max(system._recorder.exponents) > 30:
                return True
            table = system.reduce(system.unknowns[:1], seed=seed)
        except ValueError:
            return False
    coefficients = [c for row in table.values() for c in row.values() if c] or [0]
    names = list(system.ring.variable_names())
    with warnings.catch_warnings(record=True) as renamed:
        warnings.simplefilter("always")
        text = ssi.to_text(table, "plain")
    assert renamed or ssi.interpolate_rational(text_box(text, names)) == coefficients
    return True
