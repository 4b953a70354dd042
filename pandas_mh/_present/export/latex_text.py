"""Any text as LaTeX that prints it, under pdfLaTeX with no packages."""

import re
import unicodedata

from pandas_mh._present.export import fitting

# For a character that LaTeX's own fonts lack: itself if the document can set it, or else its code.
UNKNOWN = r"\mhcharacter"
DEFINITION = rf"""% pdfLaTeX prints some characters below as codes, unless a package provides them.
% XeLaTeX or LuaLaTeX prints them all, given a font that has them.
\protected\def{UNKNOWN}#1#2{{\ifdefined\Umathchar#1\else
  \ifcsname u8:\detokenize{{#1}}\endcsname#1\else[U+#2]\fi\fi}}"""


def _named(form: str, names: str) -> dict[str, str]:
    """Each of ``names`` is a character and then its command's name."""
    return {each[0]: form % each[1:] for each in names.split()}


_SIGNS = {each: "\\" + each for each in "#$%&_{}"}
_SIGNS |= {"\u00a0": "~", "\u2212": "$-$", "\u2032": "$'$", "\u2033": "$''$", "\u2044": "/"}
_SIGNS |= {"\u2010": "-", "\u2011": "-", "\u02bb": r"\textquoteleft{}", "\u02bc": "'"}
_SIGNS |= _named(
    r"\text%s{}",
    r"\backslash ~asciitilde ^asciicircum `asciigrave <less >greater |bar –endash —emdash "
    "‘quoteleft ’quoteright “quotedblleft ”quotedblright °degree €euro £sterling ¥yen ¢cent "
    "§section ¶paragraph †dagger ‡daggerdbl •bullet ·periodcentered ‰perthousand ©copyright "
    "®registered ™trademark ¡exclamdown ¿questiondown",
)
_SIGNS |= _named(r"\%s{}", "ßss æae ÆAE œoe ŒOE øo ØO łl ŁL ıi")
_SIGNS |= _named(
    r"\UseTextSymbol{T1}{\%s}",
    '"textquotedbl ðdh ÐDH þth ÞTH đdj ĐDJ ŋng ŊNG «guillemotleft »guillemotright „quotedblbase',
)
_SIGNS |= _named(
    r"$\%s$",
    "≥geq ⩾geq ≧geq ≤leq ⩽leq ≦leq ≠neq ≈approx ∼sim ±pm ×times ÷div ∞infty √surd →rightarrow "
    "←leftarrow ↑uparrow ↓downarrow ↔leftrightarrow ∆Delta αalpha βbeta γgamma δdelta "
    "εvarepsilon ζzeta ηeta θtheta ιiota κkappa λlambda μmu νnu ξxi πpi ρrho ςvarsigma σsigma "
    "τtau υupsilon φvarphi χchi ψpsi ωomega ΓGamma ΔDelta ΘTheta ΛLambda ΞXi ΠPi ΣSigma "
    "ΥUpsilon ΦPhi ΨPsi ΩOmega",
)
_SIGNS |= dict(zip("ΑΒΕΖΗΙΚΜΝΟΡΤΧ", "ABEZHIKMNOPTX", strict=True)) | {"ο": "$o$"}
_ABOVE = dict(
    zip(
        "\u0300\u0301\u0302\u0303\u0304\u0306\u0307\u0308\u030a\u030b\u030c",
        "`'^~=u.\"rHv",
        strict=True,
    )
)
_ACCENTS = {mark: "\\" + name for mark, name in _ABOVE.items()}
_ACCENTS |= {"\u0323": r"\d", "\u0326": r"\textcommabelow", "\u0327": r"\c", "\u0331": r"\b"}
_ACCENTS |= {"\u0328": r"\UseTextAccent{T1}{\k}"}
_SHIFTS = {"<super>": r"\textsuperscript", "<sub>": r"\textsubscript"}
# TeX joins these pairs into one sign, and takes [ or * at a row's start for an option of \\.
_NEEDS_A_BREAK = re.compile(r"(?<=-)(?=-)|(?<=')(?=')|(?<=,)(?=,)|^(?=\s*[\[*])")


def escaped(text: str) -> str:
    words = unicodedata.normalize("NFC", text).split(" ")
    return _NEEDS_A_BREAK.sub("{}", " ".join(map(_word, words)))


def width(text: str) -> float:
    """In ems, with the codes that may stand for unknown characters."""
    return fitting.width(as_printed(text))


def as_printed(text: str) -> str:
    """With its code in place of each character that pdfLaTeX may lack."""
    text = unicodedata.normalize("NFC", text)
    return "".join(f"[U+{ord(x):04X}]" if _character(x) is None else x for x in text)


def _word(word: str) -> str:
    joint = r"\allowbreak{}" if width(word) > fitting.LONGEST_WORD else ""
    return joint.join(
        rf"{UNKNOWN}{{{x}}}{{{ord(x):04X}}}" if (known := _character(x)) is None else known
        for x in word
    )


def _character(character: str) -> str | None:
    if character in _SIGNS or character.isascii():
        return _SIGNS.get(character, character)
    if unicodedata.category(character) == "Cf":  # invisible, as a soft hyphen is
        return ""
    codes = unicodedata.decomposition(character).split()
    form = codes.pop(0) if codes and codes[0].startswith("<") else ""
    parts = [chr(int(code, 16)) for code in codes]
    if not form and len(parts) == 2:
        return _accented(*unicodedata.normalize("NFD", character))
    known = [_character(part) for part in parts]
    if not known or None in known:
        return None
    text = " " * (form == "<fraction>") + "".join(filter(None, known))  # 1½ is not 11/2
    return f"{_SHIFTS[form]}{{{text}}}" if form in _SHIFTS else text


def _accented(letter: str, *marks: str) -> str | None:
    """TeX can put one accent above a letter of text, and then one below."""
    above = [mark for mark in marks if mark in _ABOVE]
    text = r"\i" if letter == "i" and above else _character(letter)
    if not (text and letter.isalpha() and len(above) < 2 and set(marks) <= _ACCENTS.keys()):
        return None
    for mark in sorted(marks, key=lambda mark: mark not in above):
        text = f"{_ACCENTS[mark]}{{{text}}}"
    return text
