"""Text for pdfLaTeX."""

import shutil
import subprocess

import pytest

from sweep.latex import escaped

# Latin, its accents, Greek, Cyrillic, punctuation, signs and some Chinese.
BLOCKS = [(1, 0x500), (0x1E00, 0x2300), (0x4E00, 0x4E10)]
EVERY = [chr(number) for block in BLOCKS for number in range(*block)]


@pytest.mark.parametrize(
    ("text", "latex"),
    [
        (
            "\N{GREEK SMALL LETTER OMICRON}ς\N{GREEK CAPITAL LETTER ALPHA}Ω",
            r"$o$$\varsigma$A$\Omega$",
        ),
        ("ό\N{MICRO SIGN}", r"\'{$o$}$\mu$"),
        ("Erdős, ï, ç, ß", r"Erd\H{o}s, \"{\i}, \c{c}, {\ss}"),
        ("e\N{COMBINING ACUTE ACCENT}", r"\'{e}"),
        ("M²", r"M\textsuperscript{2}"),
        ("中", "{[}U+4E2D]"),
    ],
)
def test_a_letter_is_written_as_latex_knows_it(text, latex):
    assert escaped(text) == latex


def test_any_text_comes_out_as_ascii():
    assert escaped("".join(EVERY)).isascii()


@pytest.mark.skipif(not shutil.which("pdflatex"), reason="needs LaTeX")
def test_any_text_compiles_with_no_package(tmp_path):
    body = "\n\n".join(map(escaped, EVERY))
    (tmp_path / "a.tex").write_text(
        f"\\documentclass{{article}}\\begin{{document}}\n{body}\n\\end{{document}}"
    )
    done = subprocess.run(["pdflatex", "-halt-on-error", "a"], cwd=tmp_path, capture_output=True)
    assert done.returncode == 0, done.stdout[-2000:]
