"""Immutable, validated settings that accept what people type, and plain words for what they refuse."""

import re
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo

from alm_bench.errors import InputError, shorten, unknown

Location = tuple[str | int, ...]
"""The keys and indices that lead to a setting."""

_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE)
"""A number, whose exponent may follow Fortran's d."""
_INFINITY = re.compile(r"([+-]?)(\.?inf|infinity|∞)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_DASHES = str.maketrans("−–‐‑", "----")
"""Turns the dashes of pasted text into the keyboard's minus."""
_LONGEST_INTEGER = 18
"""A whole number of more characters than this might not fit into 64 bits, and is read as a float."""


class SettingError(InputError):
    """A bad setting, with the keys that lead to it, from which a reader finds the line."""

    def __init__(self, cause: str, location: Location = ()) -> None:
        super().__init__(cause)
        self.location = location


def fold(name: object) -> str:
    """Return a key or choice in lower case and with underscores for hyphens and spaces, so that spellings compare."""
    return re.sub(r"[-\s]", "_", str(name).strip().casefold())


def as_in_yaml(value: object) -> str:
    """Write a setting's value as one would type it in a config."""
    if isinstance(value, bool):
        return str(value).lower()
    if isinstance(value, float):
        return f"{value:.12g}"
    return str(value)


def infer(value: Any) -> Any:
    """Return the number or truth value that a text spells, or else the text. Lists and dicts are read item by item."""
    if isinstance(value, list):
        return [infer(item) for item in value]
    if isinstance(value, dict):
        return {key: infer(item) for key, item in value.items()}
    if not isinstance(value, str):
        return value

    text = value.strip().translate(_DASHES).lower()
    if _NUMBER.fullmatch(text):
        is_whole = text.lstrip("+-").isdigit()
        if is_whole and len(text) <= _LONGEST_INTEGER:
            return int(text)
        return float(text.replace("d", "e"))
    infinity = _INFINITY.fullmatch(text)
    if infinity:
        sign = infinity[1]
        return float(f"{sign}inf")
    return {"true": True, "false": False}.get(text, value)


def decimal_comma(value: object) -> str | None:
    """Return a complaint if `value` is a number that is written with a comma, and otherwise None."""
    if not isinstance(value, str):
        return None
    text = value.strip().translate(_DASHES)
    if _DECIMAL_COMMA.fullmatch(text) or _THOUSANDS.fullmatch(text):
        return comma_advice(text)
    return None


def comma_advice(number: str) -> str:
    """Say how to write a number without its comma. In 1,500 that may be decimal or may group thousands."""
    if_decimal = number.replace(".", "").replace(",", ".")
    if_thousands = number.replace(",", "")
    quoted = shorten(number)
    if not _THOUSANDS.fullmatch(number):
        remedy = if_decimal if number.count(",") == 1 else "a point"
        return f"{quoted} has a decimal comma; write {remedy}"
    if _DECIMAL_COMMA.fullmatch(number):
        return f"{quoted} has a comma; write {if_thousands} if it groups thousands, or {if_decimal} if it is decimal"
    return f"{quoted} has commas that group thousands; write {if_thousands}"


def _kinds(annotation: Any) -> list[Any]:
    """Return the plain types and the literal values that make up an annotation."""
    arguments = get_args(annotation)
    if not arguments:
        return [annotation]
    if get_origin(annotation) is Literal:
        return list(arguments)
    kinds = []
    for argument in arguments:
        kinds += _kinds(argument)
    return kinds


def _expects_list(annotation: Any, value: Any) -> bool:
    """Return whether a field is a list, or is an optional list that is given a value."""
    if get_origin(annotation) is list:
        return True
    alternatives = [get_origin(argument) or argument for argument in get_args(annotation)]
    is_optional_list = alternatives == [list, type(None)]
    return is_optional_list and value is not None


def _as_typed(value: Any, field: FieldInfo) -> Any:
    """Read `value` as the type of `field`, as far as its spelling is concerned. One item may stand for a list."""
    kinds = _kinds(field.annotation)
    if isinstance(value, list | tuple):
        return [_item_as_typed(item, kinds) for item in value]
    if not _expects_list(field.annotation, value):
        return _item_as_typed(value, kinds)
    if value is None:
        return []
    return [_item_as_typed(value, kinds)]


def _item_as_typed(item: Any, kinds: list[Any]) -> Any:
    """Read an item as the choice that it spells, or as a number if that is expected."""
    choices = {fold(kind): kind for kind in kinds if isinstance(kind, str)}
    if isinstance(item, str) and fold(item) in choices:
        return choices[fold(item)]

    takes_numbers = int in kinds or float in kinds
    if not takes_numbers or bool in kinds:
        return item
    number = infer(item)
    if isinstance(number, bool):
        return str(item)  # pydantic would read true as 1
    return number


class Settings(BaseModel):
    """Immutable settings whose keys and choices take any letter case, and whose numbers may be given as text."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        defer_build=True,
    )

    @model_validator(mode="before")
    @classmethod
    def _as_people_type(cls, data: Any) -> Any:
        """Spell each key as its field does, and read each value as its field's type."""
        if not isinstance(data, Mapping):
            return data
        spellings = {fold(name): name for name in cls.model_fields}
        cleaned = {}
        for key, value in data.items():
            name = key if key in cls.model_fields else spellings.get(fold(key))
            if name is None:
                cleaned[key] = cls._extra_value(key, value)
                continue
            field = cls.model_fields[name]
            is_empty_heading = value is None and field.default_factory is not None
            if not is_empty_heading:
                cleaned[name] = _as_typed(value, field)
        return cleaned

    @classmethod
    def _extra_value(cls, key: Any, value: Any) -> Any:
        """Read the value of a key that is no field, or refuse the key if the class takes no others."""
        if cls.model_config.get("extra") != "allow":
            raise SettingError(unknown(cls._key_noun(), key, cls.model_fields), (key,))
        complaint = decimal_comma(value)
        if complaint:
            raise SettingError(f"{key}: {complaint}", (key,))
        return infer(value)

    @classmethod
    def _key_noun(cls) -> str:
        """Return what messages call a key of these settings."""
        return "key"


S = TypeVar("S", bound=Settings)


def validate(kind: type[S], data: Any) -> S:
    """Build settings from the user's data, or raise a `SettingError` about the first fault."""
    try:
        return kind.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]

    location: Location = tuple(error["loc"])
    raised = error.get("ctx", {}).get("error")
    if isinstance(raised, SettingError):
        raise SettingError(raised.cause, location + raised.location)

    key = _last_key(location)
    if error["type"] == "missing":
        raise SettingError(f"`{key}` is missing", location[:-1])
    complaint = _complaint(error) if raised is None else str(raised)
    raise SettingError(f"{key}: {complaint}" if key else complaint, location)


def _last_key(location: Location) -> str | None:
    """Return the innermost key of a location. Pydantic also puts indices there, and types such as ``list[int]``."""
    for part in reversed(location):
        if isinstance(part, str) and "[" not in part:
            return part
    return None


def _complaint(error: Mapping[str, Any]) -> str:
    """Put one of pydantic's own errors into plain words."""
    value = error["input"]
    about_comma = decimal_comma(value)
    if about_comma:
        return about_comma
    if error["type"] == "literal_error":
        choices = re.findall(r"'([^']*)'", error["ctx"]["expected"])
        return unknown("value", value, choices)
    if error["type"] in ("model_type", "dict_type"):
        return f"expected `key: value` lines, not {_sketch(value)}"
    if error["type"] == "too_short":
        return "needs at least one item"

    # "Input should be a valid integer, unable to parse …" becomes "must be an integer".
    expectation = error["msg"].split(",")[0]
    expectation = expectation.replace("Input should", "must")
    expectation = expectation.replace("a valid", "a").replace("a integer", "an integer")
    return f"{expectation}, not {_sketch(value)}"


def _sketch(value: object) -> str:
    """Describe a wrong value in a few words."""
    if value is None:
        return "an empty value"
    if isinstance(value, list):
        return "a list"
    if isinstance(value, dict):
        return "`key: value` lines"
    if isinstance(value, int | float):
        return repr(value)
    return shorten(value)
