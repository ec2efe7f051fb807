"""Measuring the report's tables with LaTeX itself."""

import re
import shutil
import subprocess

from tests.helpers import unavailable


def misfits(files, folder):
    """Return the files that stick out of the article class's page, with a caption of two lines."""
    if not shutil.which("pdflatex"):
        unavailable("needs pdflatex")
    boxes = "".join(
        rf"\typeout{{FILE {file.name}}}\setbox0\vbox{{\input{{{file}}}}}"
        rf"\ifdim\ht0>\dimexpr\textheight-40pt\typeout{{Overfull page}}\fi\box0\clearpage"
        for file in files
    )
    (folder / "all.tex").write_text(rf"\documentclass{{article}}\begin{{document}}{boxes}\end{{document}}")
    done = subprocess.run(["pdflatex", "-interaction=nonstopmode", "all.tex"], cwd=folder, capture_output=True)
    log = done.stdout.decode(errors="replace")
    assert done.returncode == 0, log[-2000:]
    parts = re.split(r"^FILE (\S+)", log, flags=re.MULTILINE)[1:]
    assert len(parts) == 2 * len(files)
    return [name for name, said in zip(parts[::2], parts[1::2], strict=True) if "Overfull" in said]
