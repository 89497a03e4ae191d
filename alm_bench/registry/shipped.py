"""The folders of the built-in problems and configs."""

from pathlib import Path

_PACKAGE = Path(__file__).resolve().parent.parent
# A wheel carries them in alm_bench/data; a checkout has them beside the package.
_ROOT = _PACKAGE / "data" if (_PACKAGE / "data").is_dir() else _PACKAGE.parent

PROBLEMS = _ROOT / "problems"
CONFIGS = _ROOT / "configs"
