"""The result folder: a manifest, and a store of runs that only grows."""

import json
import math
import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import Path
from typing import Any

from filelock import FileLock, Timeout

from alm_bench.errors import InputError
from alm_bench.model.run import FIELDS, Run, plain_fields
from alm_bench.report.results import Results
from alm_bench.report.writers.documents import OUTPUT_NAMES, SHARED_NAMES

FORMAT_VERSION = 3
"""Format 2 adds fields to a run, and lines that withdraw one. Format 3 adds `memory_mb`, `params`, the manifest's
`sources`, and the statuses `unknown` and `evaluation_limit`.
An older line is read with the fields that it lacks empty."""
MANIFEST, STORE, SET_ASIDE = "manifest.json", "runs.jsonl", "runs.previous.jsonl"
_LONG_ENTRIES = ("runs", "files", "drawn")
_LOCK = ".alm-bench.lock"
_compact_json = json.JSONEncoder(separators=(",", ":"), default=str).encode

Notify = Callable[[str], None]


def write_atomically(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{path.name}.{os.getpid()}.tmp")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        draft.write_bytes(content)
        draft.replace(path)
    except OSError as error:
        raise InputError(f"cannot write the file: {error.strerror}", path) from None
    finally:
        if draft.exists():
            draft.unlink()


def read_manifest(folder: Path) -> dict[str, Any] | None:
    """The manifest, or None if alm-bench did not make this folder."""
    path = folder / MANIFEST
    try:
        manifest = json.loads(path.read_bytes())
    except (FileNotFoundError, NotADirectoryError):
        return None
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", path) from None
    except ValueError:
        raise InputError("this is not a manifest that alm-bench wrote, or it is damaged", path) from None
    version = manifest.get("format_version") if isinstance(manifest, dict) else None
    if not isinstance(version, int):
        return None
    if version > FORMAT_VERSION:
        cause = f"format_version {version} is newer than the {FORMAT_VERSION} that this alm-bench reads; upgrade it"
        raise InputError(cause, path)
    return manifest if manifest.get("written_by") == "alm-bench" else None


def _stored_runs(path: Path, notify: Notify) -> tuple[dict[str, Run], int]:
    """The runs by key, and the length of the file up to its last whole line."""
    runs: dict[str, Run] = {}
    length = 0
    try:
        with path.open("rb") as file:
            for number, line in enumerate(file, 1):
                if not line.endswith(b"\n"):
                    notify(f"{path}:{number}: dropped a torn last line")
                    break
                length += len(line)
                try:
                    record = json.loads(line)
                    if record.get("withdrawn"):
                        runs.pop(record["key"], None)
                    else:
                        runs[record["key"]] = Run(**{name: record[name] for name in FIELDS if name in record})
                except (ValueError, KeyError, TypeError, AttributeError):
                    notify(f"{path}:{number}: skipped a damaged line")
    except FileNotFoundError:
        pass
    except OSError as error:
        raise InputError(f"cannot read the file: {error.strerror}", path) from None
    return runs, length


def _accept_of_merged(manifest: dict[str, Any]) -> float | None:
    return max((each["config"]["accept"] for each in manifest.get("merged_from", [])), default=None)


def results_of(manifest: dict[str, Any], stored: dict[str, Run]) -> Results:
    """The manifest's runs that are stored, in its order and under its labels."""
    runs = [stored[key].relabelled(label) for key, label in manifest["runs"] if key in stored]
    if accept := manifest["config"].get("accept") or _accept_of_merged(manifest):  # a run of format 1 lacks it
        runs = [run if run.accept else replace(run, accept=accept) for run in runs]
    origin = {key: value for key, value in manifest.items() if key not in _LONG_ENTRIES}
    return Results(manifest["config"]["name"], runs, manifest.get("merged_from", [origin]))


def require_manifest(folder: Path) -> dict[str, Any]:
    manifest = read_manifest(folder)
    if manifest is None:
        cause = f"this is not a result folder of alm-bench: it has no {MANIFEST} of ours"
        raise InputError(cause if folder.exists() else "no such folder", folder)
    return manifest


def read_results(folder: Path, notify: Notify) -> Results:
    manifest = require_manifest(folder)
    try:
        results = results_of(manifest, _stored_runs(folder / STORE, notify)[0])
    except (KeyError, TypeError, ValueError):
        raise InputError("the manifest is damaged", folder / MANIFEST) from None
    if missing := len(manifest["runs"]) - len(results.runs):
        notify(f"{folder}: {missing} of {len(manifest['runs'])} runs are not finished")
    return results


def as_json(value: Any) -> Any:
    """`value` with only what JSON allows. Parameters may be infinite, or any object of the user's."""
    if isinstance(value, dict):
        return {str(key): as_json(item) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return [as_json(item) for item in value]
    finite = isinstance(value, float) and math.isfinite(value)
    return value if finite or value is None or isinstance(value, str | int) else str(value)


class Store:
    """A result folder that this process holds the lock of."""

    def __init__(self, folder: Path, manifest: dict[str, Any] | None, notify: Notify) -> None:
        self.folder, self.manifest, self._notify = folder, manifest or {}, notify
        self._path = folder / STORE

    def load(self) -> dict[str, Run]:
        runs, length = _stored_runs(self._path, self._notify)
        if self._path.exists() and self._path.stat().st_size > length:
            os.truncate(self._path, length)
        return runs

    def set_aside(self) -> None:
        if self._path.exists():
            self._path.replace(self.folder / SET_ASIDE)

    def append(self, key: str, run: Run) -> None:
        self._append({"key": key} | plain_fields(run))

    def withdraw(self, key: str) -> None:
        """So that no report shows the stored run, even if the command is interrupted before it is made again."""
        self._append({"key": key, "withdrawn": True})

    def _append(self, record: dict[str, Any]) -> None:
        try:
            with open(self._path, "ab") as file:
                file.write(_compact_json(record).encode() + b"\n")
        except OSError as error:
            cause = f"cannot write the file: {error.strerror}; the same command goes on from here"
            raise InputError(cause, self._path) from None

    def update_manifest(self, **entries: Any) -> None:
        ours = {"format_version": FORMAT_VERSION, "written_by": "alm-bench"}
        self.manifest = ours | self.manifest | as_json(entries)
        if "runs" in entries:  # rebuilding the reports alone leaves a folder in its format
            self.manifest |= ours
        lines = [  # the long lists take one line each
            f' "{key}": ' + json.dumps(value, indent=None if key in _LONG_ENTRIES else 1).replace("\n", "\n ")
            for key, value in self.manifest.items()
        ]
        write_atomically(self.folder / MANIFEST, ("{\n" + ",\n".join(lines) + "\n}\n").encode())

    def write_outputs(self, files: dict[str, bytes]) -> set[str]:
        """Replace each file that has changed, and return the names of those that are ours."""
        listed = set(self.manifest.get("files", []))
        names = set(files)
        for name in sorted(names - listed):
            if Path(name).parts[0] in SHARED_NAMES and os.path.lexists(self.folder / name):
                self._notify(f"{self.folder / name}: not replaced, since alm-bench did not write it")
                names.remove(name)
        if names - listed:
            self.update_manifest(files=sorted(listed | names))
        for name in filter(names.__contains__, files):
            if not _holds(self.folder / name, files[name]):
                write_atomically(self.folder / name, files[name])
        return names

    def remove_outputs_but(self, kept: set[str]) -> None:
        """Only files that the manifest lists as ours are ever removed."""
        if stale := set(self.manifest.get("files", [])) - kept:
            for name in stale:
                if Path(name).parts[0] in OUTPUT_NAMES + SHARED_NAMES and ".." not in Path(name).parts:
                    (self.folder / name).unlink(missing_ok=True)
            self.update_manifest(files=sorted(kept))


def _holds(path: Path, content: bytes) -> bool:
    try:
        return path.stat().st_size == len(content) and path.read_bytes() == content
    except OSError:
        return False


@contextmanager
def open_store(folder: Path, notify: Notify) -> Iterator[Store]:
    """Lock a result folder, or make one. A folder of someone else's is used only if no file name clashes."""

    def checked_manifest() -> dict[str, Any] | None:
        manifest = read_manifest(folder)
        if manifest is None:
            for name in (MANIFEST, STORE, SET_ASIDE, *OUTPUT_NAMES):
                if os.path.lexists(folder / name):
                    cause = f"alm-bench did not make this folder, and will not replace its {name}; choose another"
                    raise InputError(cause, folder)
        return manifest

    lock = FileLock(folder / _LOCK)
    try:
        if not (folder / _LOCK).exists():
            checked_manifest()  # before the lock leaves its file there
        folder.mkdir(parents=True, exist_ok=True)
        try:
            lock.acquire(timeout=0)
        except Timeout:
            notify(f"{folder}: waiting for another alm-bench command to finish with this folder")
            lock.acquire()
    except OSError as error:
        cause = "it is a file" if folder.is_file() else error.strerror
        raise InputError(f"cannot use this as the result folder: {cause}", folder) from None
    try:
        yield Store(folder, checked_manifest(), notify)
    finally:
        lock.release()
