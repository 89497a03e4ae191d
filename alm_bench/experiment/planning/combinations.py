"""Multiplies out the lists of values in a config."""

import itertools
import math
from collections.abc import Iterator
from typing import Any

from alm_bench.model.settings import SettingError, decimal_comma

MAX_VARIANTS = 10_000
"""The most methods, and the most problems, that one sweep or one list of parameters may stand for."""


def combinations(values: dict[str, Any]) -> Iterator[dict[str, Any]]:
    """Return every way to choose one value for each key. A single value stands for a list of one."""
    lists = {}
    for key, value in values.items():
        choices = value if isinstance(value, list) else [value]
        _check_choices(key, choices)
        lists[key] = choices

    count = math.prod(len(choices) for choices in lists.values())
    if count > MAX_VARIANTS:
        raise SettingError(f"these lists make {count:,} combinations, past the limit of {MAX_VARIANTS:,}")
    return (dict(zip(lists, choice, strict=True)) for choice in itertools.product(*lists.values()))


def _check_choices(key: str, choices: list[Any]) -> None:
    """Refuse an empty list, and a number that is written with a comma."""
    if not choices:
        raise SettingError(f"{key}: needs at least one value", (key,))
    for choice in choices:
        complaint = decimal_comma(choice)
        if complaint:
            raise SettingError(f"{key}: {complaint}", (key,))
