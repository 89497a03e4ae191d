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

_PLAIN_TYPES = bool, int, float, str, list


class _PlainErrors(ModelMetaclass):
    """Says in our words what is wrong with the parameters of a user's class."""

    def __new__(mcs, name: str, bases: tuple[type, ...], namespace: dict[str, Any], **options: Any) -> type:
        # A method keeps its name, even if a later release gives the base a parameter of that name.
        inherited = {key for base in bases for key in getattr(base, "model_fields", ())}
        for key in inherited & namespace.keys():
            if inspect.isfunction(namespace[key]):
                namespace.setdefault("__annotations__", {}).setdefault(key, ClassVar[Any])
        try:
            with warnings.catch_warnings():  # and so does a parameter, if the base gains a hook of that name
                warnings.filterwarnings("ignore", ".* shadows an attribute in parent")
                return super().__new__(mcs, name, bases, namespace, **options)
        except PydanticUserError as error:
            if error.code not in ("model-field-missing-annotation", "model-field-overridden"):
                raise InputError(f"in {name}: {error.message.splitlines()[0]}") from None
            key = next(key for key in namespace if f"`{key} = " in error.message or repr(key) in error.message[:200])
            value = namespace[key]
            example = f"{key}: {type(value).__name__} = {value!r}" if isinstance(value, _PLAIN_TYPES) else None
            raise InputError(
                f"the parameter `{key}` of {name} needs a type annotation, as in `{example or f'{key}: float = 1.0'}`; "
                f"what is no parameter begins with an underscore, as in `_{key}`"
            ) from None


class Solver(Settings, metaclass=_PlainErrors):
    """Settings alone. The state of an iteration lives in the call to `solve`."""

    packages: ClassVar[tuple[str, ...]] = ()
    """Optional packages whose versions the results depend on."""

    takes_multipliers: ClassVar[bool] = True
    """Whether the solver starts from the multipliers of a warm start, and not from its point alone."""

    _opened: dict[str, Any] = PrivateAttr(default_factory=dict)
    """For each of `_named_files`, once the solver is configured: the absolute path, or the function."""

    def solve(self, task: Task) -> Result:
        """Solve the task."""
        raise NotImplementedError

    def prepare(self, task: Task) -> Callable[[], Result]:
        """Do the set-up that is not part of the timed solve, and return the solve."""
        return lambda: self.solve(task)

    def check(self) -> None:
        """Raise an `InputError` if the solver cannot run as configured. Called before any run."""

    def _named_files(self) -> dict[str, str]:
        """The parameters that name a file, each with its path or ``file.py:function``.

        A path is relative to the config. The file must exist, and a run is reused only while its content is the same.
        """
        return {}

    def _possible_files(self) -> dict[str, str]:
        """The parameters that count among `_named_files` if there is a file of that name."""
        return {}

    def _file(self, parameter: str) -> Path:
        """The absolute path of the file that `parameter` names."""
        return self._opened.get(parameter) or Path(self._named_files()[parameter]).expanduser().absolute()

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
