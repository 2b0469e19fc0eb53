"""Any text as LaTeX that prints it, with pdfLaTeX and no package but T1 font encoding."""

import re
import unicodedata

# XeLaTeX and LuaLaTeX print the character if the font has it. Otherwise its code is printed, so that nothing is lost.
FOREIGN_MACRO = (
    r"\ifdefined\psmbenchchar\else\protected\def\psmbenchchar#1#2{\ifdefined\Umathchar"
    r"""\iffontchar\font\string"#1 #2\else[U+#1]\fi\else[U+#1]\fi}\fi"""
)
_SYMBOLS = {
    "≤": "leq", "≥": "geq", "±": "pm", "∓": "mp", "\N{MULTIPLICATION SIGN}": "times", "÷": "div", "≈": "approx",
    "≠": "neq", "≡": "equiv", "\N{TILDE OPERATOR}": "sim", "∝": "propto", "∞": "infty", "√": "surd", "∑": "Sigma",
    "∏": "Pi", "∂": "partial", "∇": "nabla", "∆": "Delta", "∈": "in", "∩": "cap", "\N{UNION}": "cup", "→": "rightarrow",
    "←": "leftarrow", "↔": "leftrightarrow", "↑": "uparrow", "↓": "downarrow", "⇒": "Rightarrow", "·": "cdot",
    "⋅": "cdot", "•": "bullet", "\N{SCRIPT SMALL L}": "ell", "\N{MICRO SIGN}": "mu", "ς": "varsigma",
    "ε": "varepsilon", "ϵ": "epsilon", "φ": "varphi", "ϕ": "phi", "λ": "lambda", "Λ": "Lambda",
}  # fmt: skip
_ESCAPES = {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", '"': r"\textquotedbl{}", "`": r"\textasciigrave{}",
    "[": "{[}", "]": "{]}", "*": "{*}",  # after a row's \\ these would be read as its options
    "†": r"\dag{}", "‡": r"\ddag{}", "…": r"\ldots{}", "\N{EN DASH}": r"\textendash{}", "—": r"\textemdash{}",
    "\N{MINUS SIGN}": "$-$", "°": r"$^\circ$", "\N{PRIME}": "$'$", "\N{HYPHEN}": "-", "\N{NON-BREAKING HYPHEN}": "-",
    **{special: f"\\{special}" for special in "&%$#_{}"},
    **{symbol: f"$\\{command}$" for symbol, command in _SYMBOLS.items()},
}  # fmt: skip
_IN_T1 = "ßæÆœŒøØłŁđĐðÐþÞŋŊ\N{LATIN SMALL LETTER DOTLESS I}¡¿£§©®™€«»“”„\u2018\u2019"
_ACCENTS = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c\u0323\u0327\u0328",
        "`'^~=u.\"rHvdck",
        strict=True,
    )
)
_GREEK_AS_LATIN = {
    "ALPHA": "A", "BETA": "B", "EPSILON": "E", "ZETA": "Z", "ETA": "H", "IOTA": "I", "KAPPA": "K", "MU": "M", "NU": "N",
    "OMICRON": "O", "RHO": "P", "TAU": "T", "CHI": "X",
}  # fmt: skip
_LONGEST_WORD, _BREAK_EVERY = 22, 8


def escaped(text: str, *, codes_only: bool = False) -> str:
    """A long word, such as a peptide, may break after every few characters. `codes_only` does without the macro."""
    printable = "".join(each if each.isprintable() else " " for each in unicodedata.normalize("NFC", text))
    words = (
        r"\allowbreak{}".join("".join(_character(each, codes_only) for each in piece) for piece in unbroken(word))
        for word in printable.split()
    )
    return re.sub(r"(?<=-)(?=-)|(?<=,)(?=,)|(?<=')(?=')", "{}", " ".join(words))  # or the pair would become one sign


def unbroken(word: str) -> list[str]:
    """The pieces of a word that no line may break."""
    step = _BREAK_EVERY if len(word) > _LONGEST_WORD else len(word)
    step = 2 if any(map(is_foreign, word)) else step
    return [word[start : start + step] for start in range(0, len(word), step)]


def is_foreign(character: str) -> bool:
    """Whether pdfLaTeX has to print its code."""
    return _character(character, codes_only=False).startswith(r"\psmbenchchar")


def _character(character: str, codes_only: bool) -> str:
    if character in _ESCAPES or character.isascii() or character in _IN_T1:
        return _ESCAPES.get(character, character)
    greek = re.fullmatch(r"GREEK (SMALL|CAPITAL) LETTER ([A-Z]+)", unicodedata.name(character, ""))
    if greek and "\u0391" <= character <= "\u03c9":
        return _greek(greek[2], is_small=greek[1] == "SMALL")
    base, *marks = list(unicodedata.normalize("NFD", character))
    if base.isascii() and base.isalpha() and marks and set(marks) <= _ACCENTS.keys():
        for mark in marks:
            base = f"\\{_ACCENTS[mark]}{{{base}}}"
        return base
    if raised := re.match(r"<(super|sub)>", unicodedata.decomposition(character)):
        return rf"\text{raised[1]}script{{{escaped(unicodedata.normalize('NFKC', character), codes_only=codes_only)}}}"
    code = f"{ord(character):04X}"
    return f"{{[}}U+{code}{{]}}" if codes_only else rf"\psmbenchchar{{{code}}}{{{character}}}"


def _greek(name: str, *, is_small: bool) -> str:
    """TeX has no command for a letter that looks like a Latin one."""
    if is_small:
        return "$o$" if name == "OMICRON" else f"$\\{name.lower()}$"
    return _GREEK_AS_LATIN.get(name) or f"$\\{name.capitalize()}$"
