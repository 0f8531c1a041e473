"""The names of functions, which no rational expression holds."""

_TRIGONOMETRY = [
    f"{arc}{name}{h}"
    for name in ("Sin", "Cos", "Tan", "Cot", "Sec", "Csc")
    for arc in ("", "Arc")
    for h in ("", "h")
]
_OTHERS = """
    Abs Apart Arg BesselI BesselJ BesselK BesselY Beta Binomial Cancel Ceiling Collect Complex
    ConditionalExpression Conjugate CubeRoot Derivative Det Divide Dot EllipticE EllipticF
    EllipticK EllipticPi Erf Erfc Exp ExpIntegralEi Expand Factor Factorial Floor FullSimplify
    Function Gamma HarmonicNumber Hold HoldForm Hypergeometric1F1 Hypergeometric2F1
    HypergeometricPFQ If Im Integrate Inverse Limit List Log Log10 Log2 LogGamma MatrixForm Max
    Min Minus Mod Piecewise Plus Pochhammer PolyGamma PolyLog Power Product Rational Re Root
    Round Rule Series SeriesData Sign Simplify SparseArray Sqrt Subtract Sum Surd Table Times
    Together Transpose Zeta
"""
#: Mathematica's functions, which must not pass for variables.
FUNCTIONS = frozenset(_TRIGONOMETRY + _OTHERS.split())
# Before a blank, these would be taken for factors.
CALLED = {*_TRIGONOMETRY, "Sqrt", "Exp", "Log", "Abs", "ln"}
CALLED |= {name.lower() for name in CALLED} - {"sec", "csc"}
