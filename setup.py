"""Compile the kernels, and depend on passagemath only where there is no Sage."""

import os
import subprocess
import sys
from itertools import chain, product
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("sage_sparseinterp/kernels/compiled")
# ``make test-checked`` sets this, for a build with bounds checks and sanitizers.
IS_CHECKED = bool(os.environ.get("SPARSEINTERP_CHECKED"))
BUILD = Path("build", "checked-objects") if IS_CHECKED else Path("build")
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"] if IS_CHECKED else []
OPTIMISATION = ["-O0", "-g1"] if IS_CHECKED else ["-O3", "-g0"]


def has_sage() -> bool:
    # -E leaves pip's build isolation, which hides the packages of the target.
    lookup = "import importlib.util as u; assert u.find_spec('sage.all')"
    return subprocess.run([sys.executable, "-E", "-c", lookup], capture_output=True).returncode == 0


def passagemath(*parts: str) -> list[str]:
    return [] if has_sage() else [f"passagemath-{part}>=10.8" for part in parts]


def vector_sources() -> list[str]:
    """Write one source for each instruction set and each number of lanes."""
    BUILD.mkdir(parents=True, exist_ok=True)
    sources = []
    for name, lanes in product(("avx2", "avx512", "neon"), (8, 16, 32)):
        text = f'#define LANES {lanes}\n#define KERNELS {name}_{lanes}\n#include "lanes/{name}.h"\n'
        path = BUILD / f"{name}_{lanes}.c"
        if not path.exists() or path.read_text() != text:
            path.write_text(text)
        sources.append(str(path))
    return sources


def kernel(source: Path) -> Extension:
    # No flag names a processor: the vector kernels are built for each, and chosen at run time.
    # They rely on exact rounding, so the compiler may not fuse or reorder their operations.
    return Extension(
        ".".join(source.with_suffix("").parts),
        [str(source), *(vector_sources() if source.stem == "simd" else ())],
        include_dirs=[str(KERNELS)],
        libraries=["m"],
        depends=sorted(map(str, KERNELS.rglob("*.h"))),
        extra_compile_args=[
            *OPTIMISATION,
            *SANITIZERS,
            "-pthread",
            "-ffp-contract=off",
            "-fno-fast-math",
            "-fno-trapping-math",
        ],
        extra_link_args=[*SANITIZERS, "-pthread"],
    )


extras = {
    "symbolic": passagemath("symbolics"),
    "plot": passagemath("plot"),
    "cluster": ["distributed"],
}
tools = ["pytest", "pytest-xdist", "pytest-cov", "hypothesis", "nbclient", "ipykernel"]
tools += ["ruff", "mypy", "import-linter>=2.6", "sphinx"]

setup(
    install_requires=[
        "numpy>=1.24",
        "scipy>=1.10",
        "python-flint>=0.9",
        "threadpoolctl>=3.1",
        "cloudpickle>=3",
        "psutil>=5.9",
        "tqdm>=4.64",
        *passagemath("singular", "repl"),
    ],
    extras_require={**extras, "dev": [*tools, *chain(*extras.values())]},
    options={"build": {"build_base": str(BUILD)}, "build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        list(map(kernel, sorted(KERNELS.glob("*.pyx")))),
        build_dir=str(BUILD),
        compiler_directives={
            "language_level": 3,
            "boundscheck": IS_CHECKED,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": IS_CHECKED,
        },
    ),
)
