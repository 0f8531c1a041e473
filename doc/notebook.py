"""Write ``tour.ipynb`` from ``tour.rst``."""

import json
import re
import textwrap
from pathlib import Path

HERE = Path(__file__).parent
PREAMBLE = """\
try:
    from sage.all import *
except ImportError:  # passagemath runs in Python's kernel, with no names and no preparser
    from sage.all__sagemath_singular import *
    from sage.repl.interpreter import SagePreparseTransformer
    get_ipython().input_transformers_post.append(SagePreparseTransformer)"""


def code_cell(source, raises=False):
    metadata = {"tags": ["raises-exception"]} if raises else {}
    empty = {"execution_count": None, "outputs": []}
    return {"cell_type": "code", "metadata": metadata, "source": source, **empty}


def code_cells(block):
    """A cell ends with each example that prints something."""
    lines = []
    for example in re.split(r"^(?=sage: )", textwrap.dedent(block), flags=re.M)[1:]:
        typed = re.findall(r"^(?:sage|\.\.\.\.): (.*)", example, re.M)
        lines += typed
        if len(typed) < len(example.splitlines()):
            yield code_cell("\n".join(lines), "Traceback" in example)
            lines = []
    if lines:
        yield code_cell("\n".join(lines))


def markdown(block):
    if title := re.fullmatch(r"(.+)\n([=-])\2+", block):
        return f"{'#' if title[2] == '=' else '##'} {title[1]}"
    return block.replace("``", "`").replace("::", ":").lstrip(":")


def cells(page):
    for block in page.strip().split("\n\n"):
        if block.startswith("    "):
            yield from code_cells(block)
        elif ":download:" in block:
            yield code_cell(PREAMBLE)
        elif not block.startswith("..") and (text := markdown(block)):
            yield {"cell_type": "markdown", "metadata": {}, "source": text}


def notebook_text():
    kernel = {"name": "sagemath", "display_name": "SageMath", "language": "sage"}
    found = list(cells((HERE / "tour.rst").read_text()))
    content = {"cells": found, "metadata": {"kernelspec": kernel}}
    return json.dumps({**content, "nbformat": 4, "nbformat_minor": 4}, indent=1) + "\n"


if __name__ == "__main__":
    (HERE / "tour.ipynb").write_text(notebook_text())
