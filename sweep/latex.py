"""Turn any text into ASCII that pdfLaTeX can typeset with no package."""

import unicodedata

_SPECIAL = {character: f"\\{character}" for character in "&%$#_{}"} | {
    "\\": r"\textbackslash{}",
    "~": r"\textasciitilde{}",
    "^": r"\textasciicircum{}",
    "<": "$<$",
    ">": "$>$",
    "|": "$|$",
    '"': r"\texttt{\char34}",
    "[": "{[}",  # after \\, these two would be taken for its options
    "*": "{*}",
    "\N{MINUS SIGN}": "$-$",
    "\N{HYPHEN}": "-",
    "\N{EN DASH}": "--",
    "\N{EM DASH}": "---",
    "\N{LEFT SINGLE QUOTATION MARK}": "`",
    "\N{RIGHT SINGLE QUOTATION MARK}": "'",
    "\N{LEFT DOUBLE QUOTATION MARK}": "``",
    "\N{RIGHT DOUBLE QUOTATION MARK}": "''",
    "\N{MULTIPLICATION SIGN}": r"$\times$",
    "\N{FRACTION SLASH}": "/",
    "\N{LATIN SMALL LETTER DOTLESS I}": r"{\i}",
    "\N{GREEK SMALL LETTER FINAL SIGMA}": r"$\varsigma$",
    "\N{GREEK SMALL LETTER OMICRON}": "$o$",
    "°": r"$^\circ$",
}
_SIGNS = {"†": "dagger", "±": "pm", "≤": "leq", "≥": "geq", "≠": "neq", "≈": "approx"}
_SIGNS |= {"·": "cdot", "∞": "infty", "→": "to"}
_LETTERS = {"ß": "ss", "æ": "ae", "Æ": "AE", "œ": "oe", "Œ": "OE", "ø": "o", "Ø": "O"}
_LETTERS |= {"ł": "l", "Ł": "L", "£": "pounds", "€": "texteuro", "§": "S"}
_GREEK = "αβγδεζηθικλμνξπρστυφχψωΓΔΘΛΞΠΣΥΦΨΩ"  # the letters that LaTeX has names for
_AS_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True))  # noqa: RUF001
_ABOVE = {
    "\N{COMBINING GRAVE ACCENT}": "`",
    "\N{COMBINING ACUTE ACCENT}": "'",
    "\N{COMBINING CIRCUMFLEX ACCENT}": "^",
    "\N{COMBINING TILDE}": "~",
    "\N{COMBINING MACRON}": "=",
    "\N{COMBINING BREVE}": "u",
    "\N{COMBINING DOT ABOVE}": ".",
    "\N{COMBINING DIAERESIS}": '"',
    "\N{COMBINING RING ABOVE}": "r",
    "\N{COMBINING DOUBLE ACUTE ACCENT}": "H",
    "\N{COMBINING CARON}": "v",
}
_BELOW = {
    "\N{COMBINING CEDILLA}": "c",
    "\N{COMBINING COMMA BELOW}": "textcommabelow",
    "\N{COMBINING DOT BELOW}": "d",
    "\N{COMBINING MACRON BELOW}": "b",
}
_SCRIPTS = {"<super>": "textsuperscript", "<sub>": "textsubscript"}


def _accented(letter: str, marks: str) -> str:
    """Put accents on a letter, except any that the default fonts lack, such as the ogonek."""
    above = [_ABOVE[mark] for mark in marks if mark in _ABOVE]
    below = [_BELOW[mark] for mark in marks if mark in _BELOW]
    text = f"\\{letter}" if above and letter in "ij" else _character(letter)  # without its dot
    for accent in [*above, *below]:
        text = f"\\{accent}{{{text}}}"
    return text


def _character(character: str) -> str:
    if character in _SPECIAL:
        return _SPECIAL[character]
    if character in _SIGNS:
        return f"$\\{_SIGNS[character]}$"
    if character in _LETTERS:
        return f"{{\\{_LETTERS[character]}}}"
    if character in _GREEK:
        name = unicodedata.name(character).split()[-1].replace("LAMDA", "LAMBDA").lower()
        return f"$\\{name.capitalize() if character.isupper() else name}$"
    if character in _AS_LATIN:
        return _AS_LATIN[character]
    if character.isspace():
        return " "
    if character.isascii() and character.isprintable():
        return character
    decomposed = unicodedata.normalize("NFD", character)
    letter, marks = decomposed[0], decomposed[1:]
    if marks and (letter.isascii() or letter in (*_GREEK, *_AS_LATIN, *_SPECIAL, *_LETTERS)):
        return _accented(letter, marks)
    plain = unicodedata.normalize("NFKC", character)
    if plain != character:
        script = _SCRIPTS.get(unicodedata.decomposition(character).partition(" ")[0])
        return f"\\{script}{{{escaped(plain)}}}" if script else escaped(plain)
    return f"{{[}}U+{ord(character):04X}]"


def escaped(text: str) -> str:
    """Escape a text for LaTeX.

    A character that the default fonts lack, as in Chinese, is shown by its code point.
    """
    return "".join(map(_character, unicodedata.normalize("NFC", text)))
