"""Decimal commas, thousands separators and exponents in a table's numbers."""

import re
from collections.abc import Iterable
from decimal import Decimal
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

_SCIENTIFIC = r"[+-]?[0-9](?:[.,]([0-9]{1,30}))?[eE]\+?([0-9]{1,2})"
_EITHER_WAY = r"[+-]?[1-9][0-9]{0,2}[.,][0-9]{3}"
_GROUPED = r"[+-]?[1-9][0-9]{0,2}(?:[.,'_\s\u2019][0-9]{2,3})*[.,'_\s\u2019][0-9]{3}(?:[.,][0-9]+)?"


class Notation:
    """What a file has shown of its decimal mark, which tells whether `1.234` is above 1,000."""

    def __init__(self, separator: str = ",") -> None:
        self.separator = separator
        self._seen: set[str] = set()

    def with_points(self, text: Any, columns: Iterable[Any], whole: bool, small: bool) -> Any:
        """Trimmed cells with decimal points, and with null where the mark may be for thousands.

        `columns` are searched for the mark. `small` values, such as degrees, have no thousands.
        """
        doubtful = pc.match_substring_regex(text, f"^{_EITHER_WAY}$")
        if not small and pc.any(doubtful).as_py():
            self._learn(columns)
            for mark in ".,":
                if not self._is_decimal(mark, whole):
                    text = pc.if_else(pc.and_(doubtful, pc.match_substring(text, mark)), None, text)
        return pc.replace_substring(text, ",", ".")

    def _is_decimal(self, mark: str, whole: bool) -> bool:
        if self.separator == "," and mark == ".":
            return True
        if self._seen:
            return self._seen == {mark}
        return not whole and mark == ("," if self.separator == ";" else ".")

    def _learn(self, columns: Iterable[Any]) -> None:
        for column in columns:
            if pa.types.is_string(column.type):
                sure = pc.invert(pc.match_substring_regex(column, rf"^\s*{_EITHER_WAY}\s*$"))
                for mark in ".,":
                    marked = pc.match_substring_regex(column, rf"^\s*[+-]?[0-9]+[{mark}][0-9]+\s*$")
                    if pc.any(pc.and_(marked, sure)).as_py():
                        self._seen.add(mark)


def is_rounded(text: str) -> bool:
    """Whether this is a number like `1.23E+09`, whose last whole digits are lost."""
    found = re.fullmatch(_SCIENTIFIC, text)
    return found is not None and len(found[1] or "") < int(found[2])


def without_exponents(text: Any) -> Any:
    """Cells like `1.70e+01` written out, where they state every digit and a float held them."""
    chosen = pc.match_substring_regex(text, f"^{_SCIENTIFIC}$").fill_null(False)
    plain = [
        cell if is_rounded(cell) or abs(float(cell)) >= 2**53 else f"{Decimal(cell):f}"
        for cell in pc.replace_substring(text.filter(chosen), ",", ".").to_pylist()
    ]
    return pc.replace_with_mask(text, chosen, pa.array(plain, pa.string())) if plain else text


def advice(text: str) -> str:
    """The cause and cure for a cell that a spreadsheet has spoiled, to end a message with."""
    if is_rounded(text):
        return (
            ". An exponent hides the last digits, as when a spreadsheet rounds a long number:"
            " export the original again, with the column formatted as text"
        )
    if re.fullmatch(_EITHER_WAY, text):
        return (
            ". Its mark could be a thousands separator or a decimal mark: save the file without"
            " thousands separators, with commas between cells and with decimal points"
        )
    if re.fullmatch(_GROUPED, text):
        return ". Save the file without thousands separators"
    return ""
