"""Compile the kernels, and depend on passagemath only where there is no Sage."""

import os
import subprocess
import sys
from itertools import chain, product
from pathlib import Path

from Cython.Build import cythonize
from setuptools import Extension, setup

KERNELS = Path("sage_sparseinterp/kernels/compiled")


def has_sage() -> bool:
    # -E leaves pip's build isolation, which hides the packages of the target.
    lookup = "import importlib.util as u; assert u.find_spec('sage.all')"
    return subprocess.run([sys.executable, "-E", "-c", lookup], capture_output=True).returncode == 0


def passagemath(*parts: str) -> list[str]:
    return [] if has_sage() else [f"passagemath-{part}>=10.8" for part in parts]


def vector_sources() -> list[str]:
    """Write one source for each instruction set and each number of lanes."""
    Path("build").mkdir(exist_ok=True)
    sources = []
    for name, lanes in product(("avx2", "avx512", "neon"), (8, 16, 32)):
        text = f'#define LANES {lanes}\n#define KERNELS {name}_{lanes}\n#include "lanes/{name}.h"\n'
        if not (path := Path("build", f"{name}_{lanes}.c")).exists() or path.read_text() != text:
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
        depends=sorted(map(str, KERNELS.rglob("*.h"))),
        extra_compile_args=["-O3", "-g0", "-pthread", "-ffp-contract=off", "-fno-fast-math"],
        extra_link_args=["-pthread"],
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
        "tqdm>=4.64",
        *passagemath("singular", "repl"),
    ],
    extras_require={**extras, "dev": [*tools, *chain(*extras.values())]},
    options={"build_ext": {"parallel": os.cpu_count()}},
    ext_modules=cythonize(
        list(map(kernel, sorted(KERNELS.glob("*.pyx")))),
        build_dir="build",
        compiler_directives={
            "language_level": 3,
            "boundscheck": False,
            "wraparound": False,
            "cdivision": True,
            "initializedcheck": False,
        },
    ),
)
