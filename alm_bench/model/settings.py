"""Immutable, validated settings that accept what people type, and plain words for what they refuse."""

import re
from collections.abc import Mapping
from typing import Any, Literal, TypeVar, get_args, get_origin

from pydantic import BaseModel, ConfigDict, ValidationError, model_validator
from pydantic.fields import FieldInfo

from alm_bench.errors import InputError, shorten, unknown

Location = tuple[str | int, ...]
_NUMBER = re.compile(r"[+-]?(\d+\.?\d*|\.\d+)([ed][+-]?\d+)?", re.IGNORECASE)
_INFINITY = re.compile(r"([+-]?)(\.?inf|infinity|∞)", re.IGNORECASE)
_DECIMAL_COMMA = re.compile(r"[+-]?\d+,\d+(e[+-]?\d+)?", re.IGNORECASE)
_THOUSANDS = re.compile(r"[+-]?[1-9]\d{0,2}(,\d{3})+(\.\d*)?")
_DASHES = str.maketrans("−–‐‑", "----")


class SettingError(InputError):
    """A bad setting, with the keys that lead to it, from which a reader finds the line."""

    def __init__(self, cause: str, location: Location = ()) -> None:
        super().__init__(cause)
        self.location = location


def fold(name: object) -> str:
    """A key or choice without regard to letter case, or to a hyphen or space for an underscore."""
    return re.sub(r"[-\s]", "_", str(name).strip().casefold())


def as_in_yaml(value: object) -> str:
    """A setting's value as one would type it in a config."""
    if isinstance(value, bool):
        return str(value).lower()
    return f"{value:.12g}" if isinstance(value, float) else str(value)


def infer(value: Any) -> Any:
    """The number or truth value that a text spells, or else the text. Lists are read item by item."""
    if isinstance(value, list):
        return [infer(item) for item in value]
    if isinstance(value, dict):
        return {key: infer(item) for key, item in value.items()}
    if not isinstance(value, str):
        return value
    text = value.strip().translate(_DASHES).lower()
    if _NUMBER.fullmatch(text):
        return int(text) if text.lstrip("+-").isdigit() and len(text) < 19 else float(text.replace("d", "e"))
    if infinity := _INFINITY.fullmatch(text):
        return float(f"{infinity[1]}inf")
    return {"true": True, "false": False}.get(text, value)


def decimal_comma(value: object) -> str | None:
    """The complaint about a number written with a comma, if `value` is one."""
    text = value.strip().translate(_DASHES) if isinstance(value, str) else ""
    return comma_advice(text) if _DECIMAL_COMMA.fullmatch(text) or _THOUSANDS.fullmatch(text) else None


def comma_advice(number: str) -> str:
    """How to write a number without its comma. In 1,500 that may be decimal or may group thousands."""
    decimal, grouped = number.replace(".", "").replace(",", "."), number.replace(",", "")
    if not _THOUSANDS.fullmatch(number):
        return f"{shorten(number)} has a decimal comma; write {decimal if number.count(',') == 1 else 'a point'}"
    if _DECIMAL_COMMA.fullmatch(number):
        return f"{shorten(number)} has a comma; write {grouped} if it groups thousands, or {decimal} if it is decimal"
    return f"{shorten(number)} has commas that group thousands; write {grouped}"


def _kinds(annotation: Any) -> list[Any]:
    """The plain types and literal values that make up an annotation."""
    arguments = get_args(annotation)
    if get_origin(annotation) is Literal:
        return list(arguments)
    return [kind for argument in arguments for kind in _kinds(argument)] if arguments else [annotation]


def _as_typed(value: Any, field: FieldInfo) -> Any:
    """Read `value` as the type of `field`, as far as its spelling is concerned."""
    kinds = _kinds(field.annotation)
    optional_list = [get_origin(each) or each for each in get_args(field.annotation)] == [list, type(None)]
    is_list = get_origin(field.annotation) is list or (optional_list and value is not None)
    if is_list and not isinstance(value, list | tuple):
        value = [] if value is None else [value]
    choices = {fold(kind): kind for kind in kinds if isinstance(kind, str)}

    def convert(item: Any) -> Any:
        if isinstance(item, str) and fold(item) in choices:
            return choices[fold(item)]
        if (int in kinds or float in kinds) and bool not in kinds:
            number = infer(item)
            return str(item) if isinstance(number, bool) else number  # pydantic would read true as 1
        return item

    return [convert(item) for item in value] if isinstance(value, list | tuple) else convert(value)


class Settings(BaseModel):
    """Keys and choices take any letter case, numbers may be text, and one item may stand for a list."""

    model_config = ConfigDict(
        frozen=True, extra="forbid", allow_inf_nan=False, coerce_numbers_to_str=True, defer_build=True
    )

    @model_validator(mode="before")
    @classmethod
    def _as_people_type(cls, data: Any) -> Any:
        if not isinstance(data, Mapping):
            return data
        names = {fold(name): name for name in cls.model_fields}
        cleaned = {}
        for key, value in data.items():
            name = key if key in cls.model_fields else names.get(fold(key))
            if name is not None and value is None and cls.model_fields[name].default_factory:
                continue  # a heading with nothing under it
            if name is not None:
                cleaned[name] = _as_typed(value, cls.model_fields[name])
            elif cls.model_config.get("extra") != "allow":
                raise SettingError(unknown(cls._key_noun(), key, cls.model_fields), (key,))
            elif complaint := decimal_comma(value):
                raise SettingError(f"{key}: {complaint}", (key,))
            else:
                cleaned[key] = infer(value)
        return cleaned

    @classmethod
    def _key_noun(cls) -> str:
        return "key"


S = TypeVar("S", bound=Settings)


def validate(kind: type[S], data: Any) -> S:
    """Build settings from the user's data, or raise a `SettingError` about the first fault."""
    try:
        return kind.model_validate(data)
    except ValidationError as failure:
        error = failure.errors()[0]
    location: Location = tuple(error["loc"])
    cause = error.get("ctx", {}).get("error")
    if isinstance(cause, SettingError):
        raise SettingError(cause.cause, location + cause.location)
    key = next((part for part in reversed(location) if isinstance(part, str) and "[" not in part), None)
    given = error["input"]
    if error["type"] == "missing":
        raise SettingError(f"`{key}` is missing", location[:-1])
    if cause is not None:
        text = str(cause)
    elif complaint := decimal_comma(given):
        text = complaint
    elif error["type"] == "literal_error":
        text = unknown("value", given, re.findall(r"'([^']*)'", error["ctx"]["expected"]))
    elif error["type"] in ("model_type", "dict_type"):
        text = f"expected `key: value` lines, not {_sketch(given)}"
    elif error["type"] == "too_short":
        text = "needs at least one item"
    else:
        expectation = error["msg"].replace("Input should", "must").replace("a valid", "a").split(",")[0]
        text = f"{expectation.replace('a integer', 'an integer')}, not {_sketch(given)}"
    raise SettingError(f"{key}: {text}" if key else text, location)


def _sketch(value: object) -> str:
    if value is None:
        return "an empty value"
    if isinstance(value, list | dict):
        return "a list" if isinstance(value, list) else "`key: value` lines"
    return repr(value) if isinstance(value, int | float) else shorten(value)
