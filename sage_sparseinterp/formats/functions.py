"""Names that mean something in Mathematica, Maple, Maxima or FORM, and are no plain variables."""

import re
from typing import NamedTuple

_TRIGONOMETRY = [
    f"{arc}{name}{h}"
    for name in ("Sin", "Cos", "Tan", "Cot", "Sec", "Csc")
    for arc in ("", "Arc")
    for h in ("", "h")
]
#: These have one argument, whatever the case of their letters.
ELEMENTARY = {name.lower(): name for name in (*_TRIGONOMETRY, "Exp", "Log")}
_SPECIAL = """
    BesselI BesselJ BesselK BesselY Beta Binomial EllipticE EllipticF EllipticK EllipticPi Erf Erfc
    ExpIntegralEi Factorial Gamma HarmonicNumber Hypergeometric1F1 Hypergeometric2F1
    HypergeometricPFQ Log10 Log2 LogGamma Pochhammer PolyGamma PolyLog Zeta
"""
#: A call of one of these is a variable of its own, also with round brackets.
TRANSCENDENTAL = {*ELEMENTARY, *_SPECIAL.lower().split(), "ln", "dilog", "psi", "li2"}
#: These are as often factors as functions, so their spelling or their argument must tell.
AMBIGUOUS = {"beta", "gamma", "zeta", "psi"}
TRANSCENDENTAL -= AMBIGUOUS
#: Algebraic functions and operations. Their relations are not known here, so they are refused.
OPERATIONS = frozenset(
    """
    Abs Apart Arg Cancel Ceiling Coefficient Collect Complex ComplexExpand ConditionalExpression
    Conjugate CubeRoot Denominator Derivative Det DirectedInfinity Divide Dot Evaluate Expand
    ExpandAll Factor Floor FullSimplify Function Hold HoldForm Identity If Im Integrate Inverse
    Limit List MatrixForm Max Min Minus Mod Normal Numerator Piecewise Plus Power Product Quotient
    Rational Re ReplaceAll Root RootOf Round Rule Series SeriesData Sign Simplify SparseArray Sqrt
    Subtract Sum Surd Table Times Together Total Transpose Which
    abs add binom ceil ceiling coeff collect conjugate denom diff eval evalf expand factor floor int
    integrate limit max min mod mul normal numer piecewise pow product ratsimp root round series
    sign signum simplify sqrt subs subst sum surd taylor
    binom_ delta_ fac_ invfac_ sign_ sqrt_ sum_ theta_
    """.split()
)
#: Before a blank, these would be taken for factors.
CALLED = {*_TRIGONOMETRY, "Sqrt", "Exp", "Log", "Abs", "ln"}
CALLED |= {name.lower() for name in CALLED} - {"sec", "csc"}
#: Values that are no numbers.
NO_NUMBERS = frozenset(
    "Infinity ComplexInfinity Indeterminate Undefined Null True False "
    "infinity undefined minf NaN FAIL true false".split()
)
#: Operators that are words. Between operands they would be taken for factors.
WORDS = frozenset(
    "mod modp mods and or not xor implies union intersect minus subset in if then else elif fi "
    "for from to by do od while assuming".split()
)


class Function(NamedTuple):
    """One function of Sage's, with the same values and branches in each program.

    The templates number the arguments as Sage does. C has none where ``math.h`` cannot serve.
    """

    sage: str
    mathematica: str
    maple: str
    c: str | None = None

    @property
    def arguments(self) -> int:
        return len(set(re.findall(r"\{\d\}", self.mathematica)))


_RECIPROCALS = {"cot": "tan", "sec": "cos", "csc": "sin"}


def _elementary(name: str) -> Function:
    arc, root, h = re.findall(r"(arc)?(\w{3})(h?)", name)[0]
    own = f"{'a' if arc else ''}{_RECIPROCALS.get(root, root)}{h}"
    if root not in _RECIPROCALS:
        c = f"{own}({{0}})"
    elif arc:
        c = f"{own}(1 / {{0}})"
    else:
        c = f"1 / {own}({{0}})"
    maple = f"{name}({{0}})"
    if arc and root == "cot":  # Maple cuts these elsewhere.
        maple = f"arctan{h}(1/({{0}}))"
    return Function(name, f"{ELEMENTARY[name]}[{{0}}]", maple, c)


FUNCTIONS = [
    *map(_elementary, ELEMENTARY),
    Function("ln", "Log[{0}]", "ln({0})"),
    Function("arctan2", "ArcTan[{1}, {0}]", "arctan({0}, {1})", "atan2({0}, {1})"),
    Function("abs", "Abs[{0}]", "abs({0})", "({0} < 0 ? -{0} : {0})"),
    Function("real_part", "Re[{0}]", "Re({0})", "{0}"),
    Function("imag_part", "Im[{0}]", "Im({0})", "0 * {0}"),
    Function("conjugate", "Conjugate[{0}]", "conjugate({0})", "{0}"),
    Function("gamma", "Gamma[{0}]", "GAMMA({0})", "tgamma({0})"),
    Function("gamma", "Gamma[{0}, {1}]", "GAMMA({0}, {1})"),
    Function("factorial", "Factorial[{0}]", "factorial({0})", "tgamma({0} + 1)"),
    Function("binomial", "Binomial[{0}, {1}]", "binomial({0}, {1})"),
    Function("beta", "Beta[{0}, {1}]", "Beta({0}, {1})"),
    Function("psi", "PolyGamma[{0}]", "Psi({0})"),
    Function("erf", "Erf[{0}]", "erf({0})", "erf({0})"),
    Function("erfc", "Erfc[{0}]", "erfc({0})", "erfc({0})"),
    Function("zeta", "Zeta[{0}]", "Zeta({0})"),
    Function("polylog", "PolyLog[{0}, {1}]", "polylog({0}, {1})"),
    Function("dilog", "PolyLog[2, {0}]", "polylog(2, {0})"),
    *(
        Function(f"bessel_{kind}", f"Bessel{kind}[{{0}}, {{1}}]", f"Bessel{kind}({{0}}, {{1}})")
        for kind in "IJKY"
    ),
]


def sage_function(name: str, arguments: int) -> Function | None:
    """Return how the programs write one of Sage's functions, if that is known."""
    return next((f for f in FUNCTIONS if (f.sage, f.arguments) == (name, arguments)), None)


def translated(head: str, arguments: list[str], source: str, target: str) -> str | None:
    """Return a call in one program's notation as the same call in another's, if that is known."""
    if head.lower() in ELEMENTARY and source == "maple" and len(arguments) == 1:
        head = head.lower()  # FORM's users write these in any case.
    for function in FUNCTIONS:
        call = re.fullmatch(r"(\w+).((?:\{\d\}(?:, )?)+).", getattr(function, source))
        if call and call[1] == head and function.arguments == len(arguments):
            places = re.findall(r"\d", call[2])
            ordered = [argument for _, argument in sorted(zip(places, arguments))]
            return getattr(function, target).replace(" ", "").format(*ordered)
    return None
