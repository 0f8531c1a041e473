"""Names that mean something in Mathematica, Maple, Maxima or FORM, and are no plain variables."""

_TRIGONOMETRY = [
    f"{arc}{name}{h}"
    for name in ("Sin", "Cos", "Tan", "Cot", "Sec", "Csc")
    for arc in ("", "Arc")
    for h in ("", "h")
]
#: These have the same arguments and values in all programs, whatever the case of their letters.
ELEMENTARY = {name.lower(): name for name in (*_TRIGONOMETRY, "Exp", "Log")}
_SPECIAL = """
    BesselI BesselJ BesselK BesselY Beta Binomial EllipticE EllipticF EllipticK EllipticPi Erf Erfc
    ExpIntegralEi Factorial Gamma HarmonicNumber Hypergeometric1F1 Hypergeometric2F1
    HypergeometricPFQ Log10 Log2 LogGamma Pochhammer PolyGamma PolyLog Zeta
"""
#: A call of one of these is a variable of its own, also with round brackets.
TRANSCENDENTAL = {*ELEMENTARY, *_SPECIAL.lower().split(), "ln", "dilog", "psi", "li2"}
TRANSCENDENTAL -= {"beta", "gamma", "zeta", "psi"}  # as often factors as functions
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
