"""Reads the arguments that several commands share."""

from alm_bench.errors import InputError, shorten


def key_value_pairs(option: str, texts: tuple[str, ...]) -> dict[str, str]:
    """Read each KEY=VALUE that was given to a repeatable option."""
    pairs: dict[str, str] = {}
    for text in texts:
        key, equals, value = text.partition("=")
        if not equals or not key.strip():
            raise InputError(f"{option} takes KEY=VALUE, not {shorten(text)}")
        pairs[key.strip()] = value.strip()
    return pairs


def names_a_method(name: str) -> bool:
    """Return whether an argument is the name of a method, or has the form ``file.py:Name``."""
    from alm_bench.experiment.planning.solvers import method_names
    from alm_bench.model.settings import fold

    known = {fold(method) for method in method_names()}
    return fold(name) in known or ".py:" in name.lower()
