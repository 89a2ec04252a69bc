"""Labels that differ only as typing makes them differ."""

import re
import unicodedata
from collections.abc import Iterable

#: Signs, primes and stars are left, since they tell A+ from A-, and A' from A.
_TRAILING = ".,;:!?。、 "
#: Gaps that mean nothing: any but those between digits, and a dash only between letters.
_GAPS = re.compile(r"(?<!\d)[ _]+|[ _]+(?!\d)|(?<=[^\W\d])[-‐–](?=[^\W\d])")
#: In AA, Aa and aa the case is the meaning.
_GENOTYPE = re.compile(r"(?:([a-z])\1)+")


def _plain(label: str) -> str:
    text = label
    if not text.isascii():
        normal = unicodedata.normalize("NFKC", text)
        text = "".join(letter for letter in normal if unicodedata.category(letter) != "Cf")
    text = _GAPS.sub("", " ".join(text.split()).rstrip(_TRAILING))
    return text if _GENOTYPE.fullmatch(text.casefold()) else text.casefold() or label


def near_duplicates(labels: Iterable[object]) -> list[list[str]]:
    """Each group of labels that are one but for case, spaces, width or closing punctuation.

    Examples
    --------
    >>> near_duplicates(["north", "A+", "North.", "A-", "1.5", "15"])
    [['north', 'North.']]
    """
    groups: dict[str, list[str]] = {}
    for label in labels:
        if isinstance(label, str):
            groups.setdefault(_plain(label), []).append(label)
    return [group for group in groups.values() if len(group) > 1]
