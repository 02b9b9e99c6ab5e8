"""Values as text. What is absent or undefined is blank, and nothing small is rounded to 0."""

from __future__ import annotations

import math
import re
from collections.abc import Callable, Iterable
from typing import Any

# Controls, line separators, marks that reorder text, and code points that XML cannot hold.
_UNPRINTABLE = re.compile(
    r"[\x00-\x1f\x7f-\x9f\u2028-\u202e\u2066-\u2069\ud800-\udfff\ufffe\uffff]"
)


def printable(text: str) -> str:
    r"""The text with each control character written out, such as \n or \x1b."""
    return _UNPRINTABLE.sub(lambda match: ascii(match[0])[1:-1], text)


def present(value: Any) -> bool:
    return value is not None and math.isfinite(value)


def label(value: Any) -> str:
    absent = value is None or (isinstance(value, float) and not math.isfinite(value))
    return "" if absent else str(value)


def decimals(places: int) -> Callable[[Any], str]:
    def format_value(value: Any) -> str:
        return f"{value:z.{places}f}" if present(value) else ""

    return format_value


def significant(digits: int) -> Callable[[Any], str]:
    def format_value(value: Any) -> str:
        if not present(value):
            return ""
        return f"{value:#.{digits}g}".replace(".e", "e").rstrip(".") if value else "0"

    return format_value


z_value = decimals(6)
short_z = decimals(3)
fraction = decimals(4)
mean_count = decimals(1)
time = decimals(3)
precise = significant(6)
rounded = significant(3)
_four_digits = significant(4)


def amount(value: Any) -> str:
    """Four significant digits, for quantities whose scale is the user's."""
    return f"{value:.0f}" if present(value) and 1000 <= value < 1e9 else _four_digits(value)


def plain(value: Any) -> str:
    """A number as someone would type it."""
    return f"{value:z.7g}" if present(value) else ""


def count(value: Any) -> str:
    """Whole numbers as they are, and expected ones to a decimal place."""
    if not present(value):
        return ""
    return f"{value:.0f}" if abs(value - round(value)) < 1e-6 else mean_count(value)


def cutoff(value: Any) -> str:
    """A date, or a time."""
    return value if isinstance(value, str) else plain(value)


def p_value(value: Any, digits: int = 6) -> str:
    """A p-value of 0 has only run out of floating-point range."""
    if present(value) and value < 1e-300:
        return "<1e-300"
    return significant(digits)(value)


def short_p(value: Any) -> str:
    return p_value(value, 3)


def probability(value: Any) -> str:
    if present(value) and 0 < value < 5e-5:
        return "<0.0001"
    return ">0.9999" if present(value) and 1 - 5e-5 <= value < 1 else fraction(value)


def percent(value: Any) -> str:
    """A share of 1, as a percentage."""
    if not present(value):
        return ""
    if 0 < value < 5e-4:
        return "<0.1%"
    return ">99.9%" if 1 - 5e-4 <= value < 1 - 1e-9 else f"{value:z.1%}"


def uncertain(value: Any) -> float | None:
    """A chance that cannot be 0 or 1, kept from printing so where floating point has run out."""
    return min(max(value, 1e-8), 1 - 1e-8) if present(value) else None


def level(value: float) -> str:
    return f"{plain(100 * value)}%"


def interval(lower: Any, upper: Any, number: Callable[[Any], str] = precise) -> str:
    if not (present(lower) or present(upper)):
        return ""
    return f"{number(lower) or 'no limit'} to {number(upper) or 'no limit'}"


def listing(items: Iterable[str]) -> str:
    """Such as "1, 2 and 3"."""
    *first, last = list(items) or [""]
    return f"{', '.join(first)} and {last}" if first else last


def numbers(values: Iterable[Any]) -> str:
    return listing(map(plain, values))


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def capital(text: str) -> str:
    return text[:1].upper() + text[1:]
