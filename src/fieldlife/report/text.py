"""Users' text, made safe to show."""

import re

# Control codes, marks that reverse the direction of text, and what XML or UTF-8 cannot hold.
_UNPRINTABLE = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]")


def harmless(text: str, *, keep_lines: bool = False) -> str:
    r"""Write control characters as visible escapes; tabs and line breaks become spaces.

    >>> print(harmless("pump\x1b[2J\tone"))
    pump\x1b[2J one
    """
    if text.isprintable():
        return str(text)
    text = text.replace("\r\n", "\n").replace("\t", " ")
    text = _UNPRINTABLE.sub(lambda found: found[0].encode("unicode_escape").decode(), text)
    return text if keep_lines else text.replace("\n", " ")
