"""Turns a config into the list of its runs, each with a key that says when it can be reused."""

import hashlib
import re
from collections import Counter
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from alm_bench.errors import InputError, shorten
from alm_bench.experiment.environment import SavedEnvironment, fingerprint
from alm_bench.experiment.planning.combinations import MAX_VARIANTS, combinations
from alm_bench.experiment.planning.config import UNCOUNTED, Config, MethodEntry, Protocol
from alm_bench.experiment.planning.problems import listed_problems, problems_meant
from alm_bench.experiment.planning.solvers import MethodSource, find_method, method_names
from alm_bench.model.settings import SettingError, as_in_yaml, fold, validate
from alm_bench.model.start import Start
from alm_bench.registry.document import Document
from alm_bench.registry.source import ProblemSource
from alm_bench.report.latex_text import escape


@dataclass(frozen=True)
class Job:
    """One run that is still to be made."""

    problem: ProblemSource
    method: MethodSource
    label: str
    protocol: Protocol
    start: int = 0
    key: str = ""
    given: Start | None = None
    """In place of the numbered start. Such a run is not stored."""


@dataclass(frozen=True)
class LabelledMethod:
    """A method under its label. `family` is the label of the entry whose `sweep` it comes from."""

    label: str
    source: MethodSource
    family: str
    swept: dict[str, Any] = field(default_factory=dict)
    latex: str | None = None


@dataclass(frozen=True)
class Plan:
    name: str
    config: Config
    problems: list[ProblemSource]
    methods: list[LabelledMethod]
    jobs: list[Job]

    def default_folder(self) -> Path:
        if self.config.output.dir:
            return Path(self.config.output.dir.replace("\\", "/")).expanduser()
        return Path("results", re.sub(r'[<>:"/\\|?*\x00-\x1f]', "_", self.name).strip(". ")[:100] or "unnamed")

    def notices(self) -> list[str]:
        """Of all the problems and methods. Those of one file come once, however many values its parameters take."""
        notices = [notice for source in self.problems for notice in source.notices]
        notices += [notice for each in self.methods for notice in each.source.notices]
        if self.config.limits.function_evaluations:
            notices += [f"{each.family}: {UNCOUNTED}" for each in self.methods if each.source.name == "ampl"]
        return list(dict.fromkeys(notices))

    def resolved(self) -> dict[str, Any]:
        """The config with its collections, sweeps and defaults written out."""
        methods = [
            {"label": each.label, "method": each.source.name, "params": each.source.settings()}
            | ({"set": given} if (given := sorted(set(each.source.params) - set(each.swept))) else {})
            | ({"family": each.family, "sweep": each.swept} if each.swept else {})
            | ({"latex": each.latex} if each.latex else {})
            for each in self.methods
        ]
        problems = [source.name for source in self.problems]
        return self.config.model_dump(exclude={"exclude"}) | {
            "name": self.name,
            "problems": problems,
            "methods": methods,
        }


def make_plan(document: Document) -> Plan:
    """Check everything that can be checked before a run. Paths are relative to the config."""
    config = document.read_as(Config)
    file = Path(document.file or "experiment")
    methods = _labelled_methods(document, config.methods, file.parent)
    per_problem = len(methods) * config.starts.count
    problems = listed_problems(document, config, file.parent, per_problem)
    if (drawn := config.output.figures.problems) is not None:
        with document.at("output", "figures", "problems"):
            drawn = problems_meant(drawn, [source.name for source, _ in problems], file.parent)
        figures = config.output.figures.model_copy(update={"problems": drawn})
        config = config.model_copy(update={"output": config.output.model_copy(update={"figures": figures})})

    protocol = config.protocol()
    without_effect = {"setup_seconds"} | (set() if protocol.limits.function_evaluations else {"function_evaluations"})
    conditions = fingerprint(), protocol.model_dump(exclude={"starts": True, "limits": without_effect})
    digests = [each.source.digest() for each in methods]
    seen: Counter[str] = Counter()
    for i, digest in enumerate(digests):  # one method under two labels is run twice
        digests[i] = _hash(digest, seen[digest], conditions)
        seen[digest] += 1
    noise = config.starts.radius, config.starts.seed
    jobs = [
        Job(
            source,
            each.source,
            each.label,
            protocol,
            start,
            _hash(source.name, content, digest, start and (start, noise)),
        )
        for source, content in problems
        for each, digest in zip(methods, digests, strict=True)
        for start in range(config.starts.count)
    ]
    return Plan(config.name or file.stem, config, [source for source, _ in problems], methods, jobs)


def _hash(*parts: Any) -> str:
    return hashlib.sha256(repr(parts).encode()).hexdigest()[:24]


def _labelled_methods(document: Document, items: list[Any], folder: Path) -> list[LabelledMethod]:
    entries = []
    for i, item in enumerate(items):
        with document.at("methods", i):
            if (
                isinstance(item, dict)
                and len(item) == 1
                and fold(name := next(iter(item))) in map(fold, method_names())
            ):
                raise InputError(f"write `method: {name}`, and its parameters under `params`")
            entry = validate(MethodEntry, {"method": item} if isinstance(item, str) else item)
        with document.at("methods", i, "method"), SavedEnvironment():
            source = find_method(entry.method, folder)
            source.kind()
        entries.append((entry, source))

    unlabelled = Counter(source.name for entry, source in entries if not entry.label and not entry.sweep)
    methods: dict[str, LabelledMethod] = {}
    for i, (entry, source) in enumerate(entries):
        with document.at("methods", i), SavedEnvironment():
            for each in _variants(entry, source, spell_out=unlabelled[source.name] > 1):
                if methods.setdefault(each.label, each) is not each:
                    raise SettingError(
                        f"the label {shorten(each.label)} is used twice; set another `label`", ("label",)
                    )
                if len(methods) > MAX_VARIANTS:
                    raise InputError(f"the config passes the limit of {MAX_VARIANTS:,} methods")
    return list(methods.values())


def _variants(entry: MethodEntry, source: MethodSource, spell_out: bool) -> Iterator[LabelledMethod]:
    """`spell_out` puts the parameters in the label, to tell entries of one method apart."""
    params, sweep = entry.params or {}, entry.sweep or {}
    swept_keys = {fold(key) for key in sweep}
    for key in params:
        if fold(key) in swept_keys:
            raise SettingError(f"{key} is under both `params` and `sweep`", ("sweep", key))
    try:
        for choice in combinations(sweep):
            variant = source.with_params(params | choice)
            spelled = {fold(key): (key, value) for key, value in variant.params.items()}
            swept = dict(spelled[fold(key)] for key in choice)
            fixed = {key: value for key, value in variant.params.items() if key not in swept}
            family = entry.label or _labelled(source.name, fixed if spell_out else {})
            yield LabelledMethod(
                _labelled(family, swept), variant, family, swept, entry.latex and _in_latex(entry.latex, swept)
            )
    except SettingError as error:
        in_sweep = fold(error.location[0]) in swept_keys if error.location else bool(sweep)
        raise SettingError(error.cause, ("sweep" if in_sweep else "params", *error.location)) from None


def _labelled(name: str, params: dict[str, Any]) -> str:
    return f"{name} ({', '.join(f'{key}={as_in_yaml(value)}' for key, value in params.items())})" if params else name


def _in_latex(latex: str, swept: dict[str, Any]) -> str:
    """Puts each swept parameter's value in place of <name>. One that the text does not name is added in parentheses."""
    unplaced = {key: value for key, value in swept.items() if f"<{key}>" not in latex}
    for key, value in swept.items():
        latex = latex.replace(f"<{key}>", escape(as_in_yaml(value)))
    return latex + escape(_labelled("", unplaced))
