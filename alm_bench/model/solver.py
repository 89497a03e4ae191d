"""The base of every method and baseline: its fields are its parameters."""

import inspect
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TYPE_CHECKING, Any, ClassVar

from pydantic import PrivateAttr, PydanticUserError

from alm_bench.errors import InputError
from alm_bench.model.result import Result
from alm_bench.model.settings import Settings
from alm_bench.model.task import Task

if TYPE_CHECKING:
    from pydantic._internal._model_construction import ModelMetaclass
else:
    ModelMetaclass = type(Settings)

_PLAIN_TYPES = (bool, int, float, str, list)
"""The types of a default from which a message can suggest an annotation."""
_ANNOTATION_ERRORS = ("model-field-missing-annotation", "model-field-overridden")
"""Pydantic's codes for a class attribute that has no type annotation."""


class _PlainErrors(ModelMetaclass):
    """The metaclass of solvers, which says in our words what is wrong with the parameters of a user's class.

    It also keeps a user's class working when a later release adds a name to its base: a method keeps its name if the
    base gains a parameter of that name, and so does a parameter if the base gains a hook.
    """

    def __new__(mcs, name: str, bases: tuple[type, ...], namespace: dict[str, Any], **options: Any) -> type:
        for base in bases:
            for parameter in getattr(base, "model_fields", ()):
                if inspect.isfunction(namespace.get(parameter)):
                    annotations = namespace.setdefault("__annotations__", {})
                    annotations.setdefault(parameter, ClassVar[Any])
        try:
            with warnings.catch_warnings():
                warnings.filterwarnings("ignore", ".* shadows an attribute in parent")
                return super().__new__(mcs, name, bases, namespace, **options)
        except PydanticUserError as error:
            raise InputError(_cause(error, name, namespace)) from None


def _cause(error: PydanticUserError, class_name: str, namespace: dict[str, Any]) -> str:
    """Put pydantic's complaint about a class into our words."""
    if error.code not in _ANNOTATION_ERRORS:
        return f"in {class_name}: {error.message.splitlines()[0]}"

    # Only the text of the error says which attribute is meant. Each of the two errors quotes it in its own way.
    key = next(key for key in namespace if f"`{key} = " in error.message or repr(key) in error.message[:200])
    value = namespace[key]
    example = f"{key}: float = 1.0"
    if isinstance(value, _PLAIN_TYPES):
        example = f"{key}: {type(value).__name__} = {value!r}"
    return (
        f"the parameter `{key}` of {class_name} needs a type annotation, as in `{example}`; "
        f"what is no parameter begins with an underscore, as in `_{key}`"
    )


class Solver(Settings, metaclass=_PlainErrors):
    """A solver, which holds only its parameters. The state of an iteration lives in the call to `solve`."""

    packages: ClassVar[tuple[str, ...]] = ()
    """The optional packages whose versions the results depend on."""

    takes_multipliers: ClassVar[bool] = True
    """Whether the solver starts from the multipliers of a warm start, and not from its point alone."""

    _opened: dict[str, Any] = PrivateAttr(default_factory=dict)
    """For each of `_named_files`, once the solver is configured: the absolute path, or the function."""

    def solve(self, task: Task) -> Result:
        """Solve the task, and return the last point with the reason for stopping."""
        raise NotImplementedError

    def prepare(self, task: Task) -> Callable[[], Result]:
        """Do the set-up that is not part of the timed solve, and return the solve."""
        return lambda: self.solve(task)

    def check(self) -> None:
        """Raise an `InputError` if the solver cannot run as configured. Called before any run."""

    # The package that configures a solver uses `_opened` and the next two methods. Their underscores keep these names
    # free for parameters.

    def _named_files(self) -> dict[str, str]:
        """Return the parameters that name a file, each with its path or ``file.py:function``.

        A path is relative to the config. The file must exist, and a run is reused only while its content is the same.
        """
        return {}

    def _possible_files(self) -> dict[str, str]:
        """Return the parameters that count among `_named_files` if there is a file of that name."""
        return {}

    def _file(self, parameter: str) -> Path:
        """Return the absolute path of the file that `parameter` names."""
        if parameter in self._opened:
            return self._opened[parameter]
        written = self._named_files()[parameter]
        return Path(written).expanduser().absolute()

    def __setattr__(self, name: str, value: Any) -> None:
        if not name.startswith("_"):
            raise InputError(
                f"{type(self).__name__} cannot set `{name}`, because its parameters are fixed; "
                f"keep state in an attribute that begins with an underscore, as in `self._{name}`"
            )
        super().__setattr__(name, value)

    @classmethod
    def _key_noun(cls) -> str:
        return "parameter"
