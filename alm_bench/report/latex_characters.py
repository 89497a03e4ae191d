"""The LaTeX for single characters, in the standard fonts of pdfLaTeX and with no package."""

import unicodedata
from functools import lru_cache

_MATH_COMMANDS = {
    "α": "alpha",
    "β": "beta",
    "γ": "gamma",
    "δ": "delta",
    "ε": "varepsilon",
    "ϵ": "epsilon",
    "ζ": "zeta",
    "η": "eta",
    "θ": "theta",
    "ϑ": "vartheta",
    "ι": "iota",
    "κ": "kappa",
    "λ": "lambda",
    "μ": "mu",
    "\N{MICRO SIGN}": "mu",
    "ν": "nu",
    "ξ": "xi",
    "π": "pi",
    "ρ": "rho",
    "ς": "varsigma",
    "σ": "sigma",
    "τ": "tau",
    "υ": "upsilon",
    "φ": "varphi",
    "ϕ": "phi",
    "χ": "chi",
    "ψ": "psi",
    "ω": "omega",
    "Γ": "Gamma",
    "Δ": "Delta",
    "Θ": "Theta",
    "Λ": "Lambda",
    "Ξ": "Xi",
    "Π": "Pi",
    "Σ": "Sigma",
    "Υ": "Upsilon",
    "Φ": "Phi",
    "Ψ": "Psi",
    "Ω": "Omega",
    "ℓ": "ell",
    "∞": "infty",
    "∇": "nabla",
    "∂": "partial",
    "≤": "le",
    "≥": "ge",
    "≠": "ne",
    "≈": "approx",
    "±": "pm",
    "·": "cdot",
    "×": "times",
    "→": "to",
    "√": "surd",
    "∈": "in",
    "‖": "|",
    "§": "S",
}
"""The characters that a command sets in math mode, each with the command's name."""

_GREEK_LIKE_LATIN = dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧο", "ABEZHIKMNOPTXo", strict=True))
"""The Greek letters that have no command, each with the Latin letter of the same shape."""

_PUNCTUATION = {
    "†": r"$^\dagger$",
    "‡": r"$^\ddagger$",
    "°": r"$^\circ$",
    "–": "--",
    "—": "---",
    "−": "$-$",
    "…": r"\dots{}",
    "‘": "`",
    "’": "'",
    "“": "``",
    "”": "''",
}
"""The LaTeX for punctuation outside ASCII."""

_SPECIAL_LETTERS = {
    "ï": r"\"{\i}",
    "\N{CYRILLIC SMALL LETTER YI}": r"\"{\i}",
    "\N{CYRILLIC CAPITAL LETTER YI}": r"\"{I}",
    "\N{CYRILLIC SMALL LETTER SHORT U}": r"\u{y}",
    "\N{CYRILLIC CAPITAL LETTER SHORT U}": r"\u{Y}",
    "ß": r"\ss{}",
    "ø": r"\o{}",
    "Ø": r"\O{}",
    "ł": r"\l{}",
    "Ł": r"\L{}",
    "æ": r"\ae{}",
}
"""The LaTeX for letters that are not simply an ASCII letter under an accent."""

_SYMBOLS = {
    **{character: "\\" + character for character in "&%$#_{}"},
    **{character: rf"\texttt{{\symbol{{{ord(character)}}}}}" for character in '\\~^"`'},
    **{character: f"${character}$" for character in "<>|"},
    **{character: "{" + character + "}" for character in "[]*"},  # or a \\ before it would take it as an argument
    **{character: f"$\\{command}$" for character, command in _MATH_COMMANDS.items()},
    **_GREEK_LIKE_LATIN,
    **_PUNCTUATION,
    **_SPECIAL_LETTERS,
}
"""The LaTeX for every character that has a fixed replacement."""

_ACCENTS = {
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
    "\N{COMBINING CEDILLA}": "c",
}
"""The accents that LaTeX can put on a letter, each with the name of its command."""

_SCRIPT_COMMANDS = {"<sub>": "textsubscript", "<super>": "textsuperscript"}
"""Unicode's tags for a subscript and a superscript, each with the name of its command."""

_CYRILLIC_STRETCHES = {
    0: "ЊЉЏЭІЄЂЋњљџэієђћЮЖЙЁѴѲЅЯюжйёѵѳѕя",
    60: "«",
    62: "»",
    65: "АБЦДЕФГХИЈКЛМНОПЧРСТУВЩШЫЗ",
    94: "ЬЪ",
    97: "абцдефгхијклмнопчрстувщшыз",
    125: "№ьъ",
}
"""The layout of the Cyrillic font wncyr10: letters in consecutive slots, under the slot of the first."""


def _cyrillic_slots() -> dict[str, int]:
    """Return the slot of each letter in the Cyrillic font."""
    slots = {}
    for first_slot, letters in _CYRILLIC_STRETCHES.items():
        for slot, letter in enumerate(letters, first_slot):
            slots[letter] = slot

    # The font lacks Ґ, so Г stands in for it.
    slots["Ґ"] = slots["Г"]
    slots["ґ"] = slots["г"]
    return slots


CYRILLIC_SLOTS = _cyrillic_slots()
"""The slot of each letter in the Cyrillic font."""


@lru_cache(4096)
def latex_of(character: str) -> str:
    """Return the LaTeX for one character, or its Unicode number in brackets if the standard fonts lack it."""
    if character in _SYMBOLS:
        return _SYMBOLS[character]
    if character.isascii():
        return character

    decomposed = unicodedata.normalize("NFKD", character)
    tag = unicodedata.decomposition(character).partition(" ")[0]
    if tag in _SCRIPT_COMMANDS:
        script = "".join(map(latex_of, decomposed))
        return rf"\{_SCRIPT_COMMANDS[tag]}{{{script}}}"

    base = decomposed[0]
    marks = decomposed[1:]
    has_latin_base = base.isascii() and base.isalnum()
    if has_latin_base and all(mark in _ACCENTS for mark in marks):
        accented = base
        for mark in reversed(marks):
            accented = rf"\{_ACCENTS[mark]}{{{accented}}}"
        return accented

    if marks and base in _MATH_COMMANDS:  # a Greek letter loses its accent
        return latex_of(base)
    return f"{{[}}U+{ord(character):04X}{{]}}"
