"""The order of a document's pages. A place is a hexadecimal fraction's digits, so any two have room between."""

_WHOLE_DIGITS = 8  # those of a page that is put at the end


def _digits(number: int, length: int) -> str:
    return f"{number:0{length}x}".rstrip("0")


def places_between(low: str, high: str | None, count: int) -> list[str]:
    """So many, in order, after `low` and before `high`. They sort as text. The empty place comes before all others."""
    if high is None:
        last = int(low[:_WHOLE_DIGITS].ljust(_WHOLE_DIGITS, "0"), 16)
        return [_digits(last + number + 1, _WHOLE_DIGITS) for number in range(count)]
    length = max(len(low), len(high))
    while (gap := int(high.ljust(length, "0"), 16) - (start := int(low.ljust(length, "0"), 16))) <= count:
        length += 1
    return [_digits(start + gap * (number + 1) // (count + 1), length) for number in range(count)]
