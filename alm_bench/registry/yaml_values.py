"""Turns PyYAML's nodes into lists, dicts and text, and refuses what YAML would misread.

Scalars stay text, apart from null: what they mean is for the field that receives them to say.
"""

import re
from itertools import pairwise
from pathlib import Path
from typing import Any

import yaml

from alm_bench.errors import InputError, shorten
from alm_bench.model.settings import Location, comma_advice, fold
from alm_bench.registry.yaml_text import MAX_DEPTH, MAX_VALUES, line_of, scalar_text

MAX_CHARACTERS = 20_000_000
"""The most characters that a file's values may hold, counted with every alias expanded."""

_CASE_SENSITIVE_SECTIONS = ("define", "params", "data", "variables", "subject_to", "lower", "upper", "start")
"""Under these keys of a problem file the keys are the user's own names, where r and R may differ."""
_MERGE_KEY = "<<"
"""The key with which a YAML mapping takes over the keys of others."""


class ValueBuilder:
    """Builds the plain data of one file, notes the line of each value, and holds the file to the limits."""

    def __init__(self, file: str | Path) -> None:
        self.lines: dict[Location, int] = {}
        self._file = file
        self._value_count = 0
        self._character_count = 0

    def build_root(self, root: yaml.Node) -> Any:
        """Return the data of a whole document."""
        self.lines[()] = line_of(root)
        return self._build(root, ())

    def _build(self, node: yaml.Node, location: Location) -> Any:
        """Return the data of a node that lies at `location`."""
        self._value_count += 1
        self._character_count += len(node.value)
        self._check_limits(node, location)

        is_standard_tag = node.tag.startswith("tag:yaml.org,2002:") and "python" not in node.tag
        if not is_standard_tag:
            raise self._error(f"the YAML tag {shorten(node.tag)} is not supported", node)

        if isinstance(node, yaml.ScalarNode):
            return None if node.tag.endswith(":null") else scalar_text(node)
        if isinstance(node, yaml.MappingNode):
            return self._build_mapping(node, location)
        assert isinstance(node, yaml.SequenceNode)
        return self._build_list(node, location)

    def _check_limits(self, node: yaml.Node, location: Location) -> None:
        """Refuse a file that its aliases have made too large or too deep."""
        if self._value_count > MAX_VALUES or self._character_count > MAX_CHARACTERS:
            limit = f"{MAX_VALUES:,} values or {MAX_CHARACTERS:,} characters"
            raise self._error(f"with its aliases expanded the file passes the limit of {limit}", node)
        if len(location) > MAX_DEPTH:
            raise self._error(f"aliases nest deeper than the limit of {MAX_DEPTH}", node)

    def _build_list(self, node: yaml.SequenceNode, location: Location) -> list[Any]:
        """Return the items of a sequence."""
        if node.flow_style:
            self._check_commas_in_list(node.value)

        items = []
        for index, child in enumerate(node.value):
            child_location = (*location, index)
            self.lines[child_location] = line_of(child)
            items.append(self._build(child, child_location))
        return items

    def _build_mapping(self, node: yaml.MappingNode, location: Location) -> dict[str, Any]:
        """Return the entries of a mapping, after those that it takes over with `<<` and does not set itself."""
        if node.flow_style:
            self._check_commas_in_mapping(node.value)

        is_case_sensitive = len(location) == 1 and location[0] in _CASE_SENSITIVE_SECTIONS
        entries: dict[str, Any] = {}
        inherited: dict[str, Any] = {}
        line_of_key: dict[str, int] = {}
        for key, value in node.value:
            if not isinstance(key, yaml.ScalarNode):
                raise self._error("a key must be a plain name", key)
            if key.value == _MERGE_KEY:
                for mapping in self._build_merged(key, value, location):
                    inherited = mapping | inherited
                continue

            name = scalar_text(key)
            folded = fold(name)
            identity = key.value if is_case_sensitive else folded
            if identity in line_of_key:
                cause = f"the key {shorten(key.value)} is repeated; it is on line {line_of_key[identity]} too"
                raise self._error(cause, key)
            line_of_key[identity] = line_of(key)

            child_location = (*location, folded)
            self.lines[child_location] = line_of(key)
            entries[name] = self._build(value, child_location)

        not_overridden = {name: value for name, value in inherited.items() if fold(name) not in line_of_key}
        return not_overridden | entries

    def _build_merged(self, key: yaml.Node, value: yaml.Node, location: Location) -> list[dict[str, Any]]:
        """Return the one or several mappings that follow `<<`."""
        merged = self._build(value, (*location, _MERGE_KEY))
        mappings = merged if isinstance(merged, list) else [merged]
        if not all(isinstance(mapping, dict) for mapping in mappings):
            raise self._error("`<<` merges `key: value` lines only", key)
        return mappings

    def _check_commas_in_list(self, items: list[yaml.Node]) -> None:
        """Refuse a number that a comma has split, if other commas have a space after them.

        [1,5,5,1] is four numbers, but [1,5, 2,5] may well be two.
        """
        neighbours = list(pairwise(items))
        if not any(_has_space_between(before, after) for before, after in neighbours):
            return
        for k, (before, after) in enumerate(neighbours):
            if _is_split_number(before, after):
                raise self._comma_error(items[k:])

    def _check_commas_in_mapping(self, pairs: list[tuple[yaml.Node, yaml.Node]]) -> None:
        """Refuse a number or a formula whose comma has ended it, so that its rest became the next key."""
        for k in range(1, len(pairs)):
            _, previous_value = pairs[k - 1]
            key, value = pairs[k]
            if _is_split_number(previous_value, key):
                later_keys = [later_key for later_key, _ in pairs[k:]]
                raise self._comma_error([previous_value, *later_keys])
            if value.value == "" and _is_split_call(previous_value, key):
                raise self._error("within { }, a formula with a comma needs quotes", previous_value)

    def _comma_error(self, nodes: list[yaml.Node]) -> InputError:
        """Return the error about the number that commas have split into the first few of these nodes."""
        parts = [nodes[0].value.split()[-1]]
        for before, after in pairwise(nodes):
            if not _is_split_number(before, after):
                break
            parts.append(after.value.split()[0])

        advice = comma_advice(",".join(parts))
        return self._error(f"{advice}; between two numbers, put a space after the comma", nodes[0])

    def _error(self, cause: str, node: yaml.Node) -> InputError:
        return InputError(cause, self._file, line_of(node))


def _has_space_between(before: yaml.Node, after: yaml.Node) -> bool:
    """Return whether two neighbouring values lie on one line with more than a comma between them."""
    on_one_line = after.start_mark.line == before.end_mark.line
    return on_one_line and after.start_mark.index > before.end_mark.index + 1


def _is_unquoted_scalar(node: yaml.Node) -> bool:
    return isinstance(node, yaml.ScalarNode) and not node.style


def _is_split_number(before: yaml.Node, after: yaml.Node) -> bool:
    """Return whether two neighbouring values are the halves of a number such as 0,5."""
    has_only_comma_between = after.start_mark.index == before.end_mark.index + 1
    if not has_only_comma_between:
        return False
    if not (_is_unquoted_scalar(before) and _is_unquoted_scalar(after)):
        return False

    ends_in_integer = re.search(r"(^|\s)[+−-]?\d+$", before.value[-40:]) is not None
    begins_with_integer = re.match(r"\d+(?![\d.])", after.value) is not None
    return ends_in_integer and begins_with_integer


def _is_split_call(before: yaml.Node, after: yaml.Node) -> bool:
    """Return whether two neighbouring values are the halves of a formula such as min(a, b)."""
    if not (_is_unquoted_scalar(before) and _is_unquoted_scalar(after)):
        return False
    return before.value.count("(") > before.value.count(")")
