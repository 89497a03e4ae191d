"""The functions through which an experiment tells a command what is going on."""

from collections.abc import Callable
from dataclasses import dataclass


@dataclass(frozen=True)
class Listener:
    """The functions that hear an experiment's notices and its progress. By default they do nothing."""

    notify: Callable[[str], None] = lambda text: None
    """Hears a notice for the user."""
    progress: Callable[[str, int, int], None] = lambda stage, finished, total: None
    """Hears the name of a stage, how many of its steps are finished, and how many it has."""
    activity: Callable[[str], None] = lambda text: None
    """Hears what is taking long within a stage, and an empty text once nothing is."""
