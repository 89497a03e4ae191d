"""Makes the manifest's `sources`: where the problems and methods were, and digests of what they held."""

import hashlib
import os
from dataclasses import replace
from pathlib import Path
from typing import Any

from alm_bench.experiment.environment import fingerprint
from alm_bench.experiment.planning.named_files import Definition, PlainFile
from alm_bench.experiment.planning.plan import Plan
from alm_bench.experiment.planning.solvers import MethodSource
from alm_bench.registry.grids.source import GridSource
from alm_bench.registry.shipped import PROBLEMS
from alm_bench.registry.source import ProblemSource, PythonSource
from alm_bench.registry.user_code import UserCode
from alm_bench.report.results import Results

_DIGEST_LENGTH = 16
"""The hexadecimal digits of each digest in `sources`."""


def sources_record(plan: Plan, folder: Path) -> dict[str, Any]:
    """Return the `sources` of a plan, for the manifest in the result `folder`.

    Files are relative to the config's folder, and that to the result folder, so that a study can be moved.
    """
    config_folder = plan.methods[0].source.folder
    return {
        "folder": _relative(config_folder.resolve(), folder.resolve()),
        "code": short_digest(fingerprint()),
        "problems": {source.name: problem_record(source, config_folder) for source in plan.problems},
        "methods": [method_record(method.source, config_folder) for method in plan.methods],
    }


def problem_record(source: ProblemSource, config_folder: Path) -> dict[str, Any]:
    """Return the digest of a problem, with its parameters and the user's file if it has them."""
    record: dict[str, Any] = {"digest": short_digest(source.digest())}
    if source.params:
        record["name"] = source.stem
        record["params"] = source.params
    file = users_file(source)
    if file and not isinstance(source, GridSource):  # a grid's file is a parameter
        record["file"] = _relative(file, config_folder)
    return record


def method_record(source: MethodSource, config_folder: Path) -> dict[str, Any]:
    """Return the digest of a method, with its own `file` and the digests of all its `files` if it has any.

    Those are its own file, and the files that its parameters name.
    """
    files: list[UserCode | PlainFile] = [source.code] if source.code else []
    for named in source.files.values():
        files.append(named.code if isinstance(named, Definition) else named)

    record: dict[str, Any] = {"digest": short_digest(source.digest())}
    if files:
        record["files"] = {_relative(file.path, config_folder): short_digest(file.digest) for file in files}
    if source.code:
        record["file"] = _relative(source.code.path, config_folder)
    return record


def users_file(source: ProblemSource) -> Path | None:
    """Return the file of a problem, or None if it has none or is built in."""
    path: Path | None = source.code.path if isinstance(source, PythonSource) else getattr(source, "path", None)
    if path is None:
        return None
    is_built_in = path.resolve().is_relative_to(PROBLEMS.resolve())
    return None if is_built_in else path


def moved(results: Results, old: Path, new: Path) -> Results:
    """Return the results of the folder `old`, with the paths that a manifest in the folder `new` needs."""
    manifests = []
    for manifest in results.manifests:
        if "sources" in manifest:
            config_folder = (old / manifest["sources"]["folder"]).resolve()
            sources = manifest["sources"] | {"folder": _relative(config_folder, new.resolve())}
            manifest = manifest | {"sources": sources}
        manifests.append(manifest)
    return replace(results, manifests=manifests)


def short_digest(text: str) -> str:
    return hashlib.sha256(text.encode(errors="replace")).hexdigest()[:_DIGEST_LENGTH]


def _relative(path: Path, start: Path) -> str:
    """Return a path as seen from the folder `start`, with forward slashes. A file that is a link keeps its own name."""
    try:
        relative = os.path.relpath(path.parent.resolve() / path.name, start.resolve())
    except ValueError:  # on another drive
        return path.absolute().as_posix()
    return Path(relative).as_posix()
