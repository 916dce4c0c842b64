"""Matplotlib's own font, cut down to the letters that figures use and kept in the user's cache.

Each PDF embeds a part of its font. Cutting that from the whole font takes longer than drawing.
"""

import hashlib
import io
import os
from pathlib import Path

import matplotlib as mpl
from matplotlib import font_manager, ft2font
from platformdirs import user_cache_path

SYMBOLS = {
    r"\beta": "\N{GREEK SMALL LETTER BETA}",
    r"\mu": "\N{GREEK SMALL LETTER MU}",
    r"\nu": "\N{GREEK SMALL LETTER NU}",
    **{f"_{digit}": chr(ord("\N{SUBSCRIPT ZERO}") + digit) for digit in range(10)},
}
_LETTERS = "".join(
    [*map(chr, range(32, 127)), *SYMBOLS.values(), "\N{MINUS SIGN}\N{MULTIPLICATION SIGN}"]
)
_WHOLE, _SMALL = "DejaVu Sans", "DejaVu Sans for figures"


def _cut() -> bytes:
    from fontTools import subset  # type: ignore[import-untyped]

    options = subset.Options(hinting=False, glyph_names=True, name_IDs=["*"])
    options.drop_tables += ["GSUB", "GPOS", "GDEF", "MATH", "FFTM"]
    cutter, buffer = subset.Subsetter(options), io.BytesIO()
    with subset.load_font(Path(mpl.get_data_path(), "fonts/ttf/DejaVuSans.ttf"), options) as font:
        cutter.populate(text=_LETTERS)
        cutter.subset(font)
        font.save(buffer)
    return buffer.getvalue()


def _sound(path: Path) -> bool:
    try:
        return set(map(ord, _LETTERS)) <= ft2font.FT2Font(str(path)).get_charmap().keys()
    except (OSError, RuntimeError):
        return False


def small_font() -> str:
    """The name of its family. Where there is no cache to write to, the whole font will do."""
    name = hashlib.sha256(f"{mpl.__version__} {_LETTERS}".encode()).hexdigest()[:12]
    path = user_cache_path("entropy-sweep") / f"font-{name}.ttf"
    if not _sound(path):
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            (draft := path.with_suffix(f".{os.getpid()}")).write_bytes(_cut())
            draft.replace(path)
        except OSError:
            return _WHOLE
    font_manager.fontManager.ttflist.append(
        font_manager.FontEntry(fname=str(path), name=_SMALL, weight=400, size="scalable")
    )
    return _SMALL
