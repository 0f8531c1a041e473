"""Run the ``sage:`` examples of the source, the manual and the README."""

import os
import re
import subprocess
import sys
import tempfile
import textwrap
from pathlib import Path

ROOT = Path(__file__).parent.parent


def readme_as_rst():
    """Sage's runner passes over Markdown, and succeeds."""
    blocks = re.findall(r"^```\w*\n(sage: .*?)^```", (ROOT / "README.md").read_text(), re.S | re.M)
    assert blocks, "the README has no examples"
    return "::\n\n" + textwrap.indent("".join(blocks), "    ")


def runner():
    """Take the script of this Python's own Sage: one on the PATH may belong to another.

    Debian's ``sage`` ignores a virtual environment, so the script is run directly.
    """
    scripts = [Path(prefix, "bin", "sage-runtests") for prefix in (sys.prefix, sys.base_prefix)]
    script = next(filter(Path.exists, scripts), None)
    return [sys.executable, *([str(script)] if script else ["-m", "sage.doctest"])]


def main(paths):
    with tempfile.TemporaryDirectory() as folder:
        readme = Path(folder, "README.rst")
        readme.write_text(readme_as_rst())
        files = [*ROOT.glob("sage_sparseinterp/**/*.py"), *ROOT.glob("doc/**/*.rst"), readme]
        paths = paths or [
            str(file) for file in sorted(files) if re.search(r"^ *sage: ", file.read_text(), re.M)
        ]
        options = ["--environment=tests.sage_session", "--random-seed=0", "--warn-long=60"]
        options += ["--nthreads", str(min(os.cpu_count(), 4))]
        environment = {**os.environ, "PYTHONPATH": str(ROOT), "DOT_SAGE": folder}
        return subprocess.run([*runner(), *options, *paths], env=environment).returncode


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
