"""Users' text, made plain."""

import reprlib
from typing import Any

_SHORT = reprlib.Repr()
_SHORT.maxstring = 60
_ZEROS = (0x660, 0x6F0, 0xFF10)  # Arabic-Indic, Persian and full-width digits
_PLAIN: dict[int, str] = {zero + i: str(i) for zero in _ZEROS for i in range(10)}
_PLAIN |= dict.fromkeys(map(ord, "\u00a0\u2007\u2009\u202f\u3000"), " ")
_PLAIN |= dict.fromkeys(map(ord, "\u061c\u200b\u200e\u200f\u202a\u202b\u202c\ufeff\x1a"), "")
_PLAIN |= {ord("−"): "-", ord("’"): "'", ord("．"): "."}


def plain(text: str) -> str:
    """Return text with ASCII digits and spaces, and without invisible marks."""
    if text.isascii():
        return text.removesuffix("\x1a")
    return text.translate(_PLAIN) if any(chr(code) in text for code in _PLAIN) else text


def tidy(cell: Any) -> Any:
    """Return a cell of text plain, and without the spaces around it; any other as it is."""
    return plain(cell).strip() if isinstance(cell, str) else cell


def same_name(header: Any, name: Any) -> bool:
    """Are two names the same, apart from letter case and spaces?"""
    return (
        isinstance(name, str) and str(header).casefold().split() == plain(name).casefold().split()
    )


def quote(text: Any) -> str:
    """Return a user's text in quotes, shortened if it is long."""
    return _SHORT.repr(str(text))


def as_word(cell: Any) -> str:
    """Return a cell as text. A workbook's 7.0 is the 7 of a text file."""
    text = str(cell)
    return text[:-2] if text[-2:] in (".0", ",0") and text[:-2].lstrip("-").isdigit() else text
