"""Finds a method by its name: built in, in the user's file, or offered by an installed package."""

import hashlib
import inspect
import pkgutil
import re
import sys
from collections.abc import Callable
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import metadata
from pathlib import Path
from typing import Any, ClassVar

from pydantic import ConfigDict, PydanticUndefinedAnnotation, PydanticUserError, TypeAdapter

from alm_bench.baselines import BASELINES
from alm_bench.errors import InputError, describe_exception, unknown
from alm_bench.experiment.planning.named_files import Definition, NamedFiles, find_definition, find_files
from alm_bench.methods import METHODS
from alm_bench.methods.loop.hooks import MAY_BE_PARAMETERS, Hooks
from alm_bench.model.result import Result
from alm_bench.model.settings import SettingError, fold, validate
from alm_bench.model.solver import Solver
from alm_bench.model.task import Task
from alm_bench.registry.user_code import UserCode

DEFAULT_METHOD = "accelerated"
ENTRY_POINT_GROUP = "alm_bench.methods"


@cache
def installed_methods() -> dict[str, metadata.EntryPoint]:
    return {entry.name: entry for entry in metadata.entry_points(group=ENTRY_POINT_GROUP)}


def method_names() -> list[str]:
    return list(dict.fromkeys([*METHODS, *BASELINES, *installed_methods()]))


def solver_class(thing: Any, name: str) -> type[Solver]:
    """A method's class, or one that wraps a function ``solve(task, **params)``."""
    if isinstance(thing, type) and issubclass(thing, Solver):
        _check_parameters(thing)
        return thing
    if isinstance(thing, type) or not callable(thing):
        raise InputError(f"{name} is neither a subclass of alm_bench.AugmentedLagrangian nor a function of a task")
    return _wrapped(thing)


def _check_parameters(kind: type[Solver]) -> None:
    """Refuse a parameter that hides a method, or whose type no config could spell."""
    bases = [base for base in kind.__mro__ if issubclass(base, Solver | Hooks)]
    for name in kind.model_fields:
        if name not in MAY_BE_PARAMETERS and any(inspect.isfunction(vars(base).get(name)) for base in bases):
            raise InputError(f"the parameter `{name}` of {kind.__name__} has the name of a method; rename it")
    try:
        kind.model_rebuild()
    except PydanticUndefinedAnnotation as error:
        raise InputError(f"a parameter of {kind.__name__} has the unknown type `{error.name}`") from None
    except PydanticUserError:
        for name, info in kind.model_fields.items():
            try:
                TypeAdapter(info.rebuild_annotation())
            except PydanticUserError:
                raise InputError(
                    f"the parameter `{name}` of {kind.__name__} has a type that a config cannot spell; "
                    "use float, int, bool, str or a list of them"
                ) from None
        raise


def _wrapped(function: Callable[..., Result]) -> type[Solver]:
    signature = list(inspect.signature(function).parameters.values())
    if not signature:
        raise InputError(f"{function.__name__} must take the task as its first argument")
    named = {p.name: p.default for p in signature[1:] if p.kind not in (p.VAR_KEYWORD, p.VAR_POSITIONAL)}
    takes_any = any(p.kind == p.VAR_KEYWORD for p in signature)

    class Function(Solver):
        __doc__ = inspect.getdoc(function)
        model_config = ConfigDict(extra="allow")
        defaults: ClassVar[dict[str, Any]] = named

        def _arguments(self) -> dict[str, Any]:
            spelled = {fold(name): name for name in named}
            return {k if k in named else spelled.get(fold(k), k): v for k, v in (self.model_extra or {}).items()}

        def check(self) -> None:
            given = self._arguments()
            for key in given:
                if key not in named and not takes_any:
                    raise SettingError(unknown("parameter", key, named), (key,))
            for key, default in named.items():
                if default is inspect.Parameter.empty and key not in given:
                    raise SettingError(f"the parameter `{key}` is missing")

        def solve(self, task: Task) -> Result:
            return function(task, **self._arguments())

    return Function


def configure(kind: type[Solver], params: dict[str, Any], folder: Path = Path()) -> tuple[Solver, NamedFiles]:
    """The solver with these parameters, checked, and the files that they name, relative to `folder`."""
    solver = validate(kind, params)
    files = find_files(solver, folder)
    _with_files(solver, files).check()
    return solver, files


def _with_files(solver: Solver, files: NamedFiles) -> Solver:
    solver._opened = {parameter: file.open() for parameter, file in files.items()}
    return solver


@dataclass(frozen=True)
class MethodSource:
    """A method with its parameters, in a form that can be sent to a worker."""

    name: str
    target: str
    """``module:attribute``, or the attribute alone if it is in `code`."""
    code: UserCode | None = None
    params: dict[str, Any] = field(default_factory=dict)
    folder: Path = Path()
    """Where the paths in `params` start from."""
    files: NamedFiles = field(default_factory=dict)

    @property
    def notices(self) -> list[str]:
        """Of the installed methods that this built-in one hides."""
        built_in = self.target == (METHODS | BASELINES).get(self.name)
        return [
            f"{self.name} is the built-in method, not the installed {entry.value}; rename that entry point to use it"
            for name, entry in installed_methods().items()
            if built_in and fold(name) == fold(self.name)
        ]

    def user_code(self) -> list[UserCode]:
        """The method's own file, and those that its parameters name."""
        named = [file.code for file in self.files.values() if isinstance(file, Definition)]
        return [self.code, *named] if self.code else named

    def kind(self) -> type[Solver]:
        if self.code is None:
            try:
                return solver_class(pkgutil.resolve_name(self.target), self.target)
            except InputError:
                raise
            except Exception as error:
                raise InputError(f"cannot load {self.target}: {describe_exception(error)}") from error
        return solver_class(Definition(self.code, self.target).open(), self.target)

    def build(self) -> Solver:
        return _with_files(validate(self.kind(), self.params), self.files)

    def with_params(self, params: dict[str, Any]) -> "MethodSource":
        """The method with these parameters, checked, and spelt the same however they were typed."""
        solver, files = configure(self.kind(), params, self.folder)
        if callable(params.get("inner")):
            raise SettingError("inner: a function cannot be sent to a worker; write file.py:function", ("inner",))
        return replace(self, params=solver.model_dump(exclude_unset=True), files=files)

    def settings(self) -> dict[str, Any]:
        """Every parameter with its value. A function, which only a class's default can be, is given by its name."""
        values = self.build().model_dump()
        return {key: getattr(v, "__name__", type(v).__name__) if callable(v) else v for key, v in values.items()}

    def digest(self) -> str:
        """Changes with the parameters, the files that they name, optional packages, and any code that is not ours."""
        code = self.code.digest if self.code else _package_digest(re.split("[.:]", self.target)[0])
        versions = [metadata.version(package) for package in self.build().packages]
        files = sorted((parameter, file.digest) for parameter, file in self.files.items())
        return repr((self.target, code, versions, sorted(self.settings().items()), files))


@cache
def _package_digest(name: str) -> str:
    if name == "alm_bench":
        return ""
    file = Path(sys.modules[name].__file__ or next(iter(sys.modules[name].__path__)) + "/__init__.py")
    files = sorted(file.parent.rglob("*.py")) if file.stem == "__init__" else [file]
    versions = [metadata.version(each) for each in metadata.packages_distributions().get(name, [])]
    return hashlib.sha256(repr(versions).encode() + b"".join(each.read_bytes() for each in files)).hexdigest()


def find_method(reference: str, folder: Path = Path()) -> MethodSource:
    """The method called `reference`. Its file, and those that its parameters name, are relative to `folder`."""
    reference = reference.strip()
    if found := find_definition(reference, folder):
        if not found.name:
            raise InputError(f"name the class or function too, as in {reference.rstrip(': ')}:MyMethod")
        return MethodSource(found.name, found.name, found.code, folder=folder)
    for name, target in (METHODS | BASELINES).items():
        if fold(name) == fold(reference):
            return MethodSource(name, target, folder=folder)
    for name, entry in installed_methods().items():
        if fold(name) == fold(reference):
            return MethodSource(name, f"{entry.module}:{entry.attr}", folder=folder)
    raise InputError(unknown("method", reference, method_names()))
