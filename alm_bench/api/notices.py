"""Passes notices to a Python user as warnings."""

import inspect
import traceback
import warnings
from collections.abc import Iterable


def warn(notice: str, category: type[Warning] = UserWarning) -> None:
    """Issue a warning from the user's own line, which is the nearest caller outside alm-bench and SciPy."""
    stacklevel = 1
    for frame, _ in traceback.walk_stack(inspect.currentframe()):
        module = frame.f_globals.get("__name__", "")
        if not module.startswith(("alm_bench.", "scipy.")):
            break
        stacklevel += 1
    warnings.warn(notice, category, stacklevel=stacklevel)


def warn_of(notices: Iterable[str]) -> None:
    """Issue a warning for each notice."""
    for notice in notices:
        warn(notice)
