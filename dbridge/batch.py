"""Many problems at once, with results that survive an interruption."""

from __future__ import annotations

import faulthandler
import hashlib
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from concurrent.futures import Future, as_completed
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

from dbridge.errors import DbridgeError, InputError
from dbridge.executor import open_executor
from dbridge.model.files import check_writable, write_atomically
from dbridge.model.problem import Problem

JOURNAL = "batch.jsonl"
_GRACE = 5.0  # seconds after the timeout at which a stuck worker is ended
_AFFECT_RESULT = (
    "backend",
    "method",
    "homogeneous",
    "first_step",
    "plain",
    "weights",
    "s0",
    "b_function",
)


@dataclass(frozen=True)
class Outcome:
    """`status` is the exit status that `derive` would have had."""

    problem: str
    status: int
    message: str
    fingerprint: str = ""


def problem_files(sources: Sequence[Path]) -> list[Path]:
    files: list[Path] = []
    for source in sources:
        if not source.exists():
            raise InputError(f"{source} does not exist")
        inside = sorted(source.iterdir()) if source.is_dir() else []
        wanted = [p for p in inside if p.suffix.lower() in (".toml", ".json") and p.name[0] != "."]
        files += wanted if source.is_dir() else [source]
    if not files:
        raise InputError("no problem files (.toml or .json) were found")
    return list(dict.fromkeys(files))


def run_batch(
    files: Sequence[Path],
    folder: Path,
    options: Mapping[str, Any],
    scheduler: str | None = None,
    workers: int | None = None,
) -> Iterator[Outcome]:
    """Derive each problem into the folder, except those that are there already from the same input.

    Workers get the problem's text and return the result's, so a cluster needs no shared disk.
    """
    targets = _targets(files, folder)
    done = _finished(folder / JOURNAL)
    pending: dict[Future[tuple[int, str]], tuple[Path, str]] = {}
    with open_executor(scheduler, workers) as executor:
        for file, target in targets.items():
            try:
                problem = Problem.load(file).model_dump_json()
            except InputError as error:
                yield _recorded(Outcome(target.name, error.exit_status, str(error)), folder)
                continue
            fingerprint = _digest(
                json.dumps([problem, *(options.get(key) for key in _AFFECT_RESULT)])
            )
            if target.is_file() and done.get(target.name) == fingerprint + _digest(
                target.read_text(errors="replace")
            ):
                yield Outcome(target.name, 0, "already done")
                continue
            own = dict(options)
            if own.get("transcript"):
                own["transcript"] = Path(own["transcript"], target.stem)
            pending[executor.submit(_solve, problem, own, scheduler is None)] = target, fingerprint
        for future in as_completed(pending):
            target, fingerprint = pending.pop(future)
            try:
                status, text = future.result()
            except Exception as error:  # A lost worker must cost one problem, not the batch.
                status, text = 4, f"its worker was lost, out of time or memory ({error})"
            if status:
                yield _recorded(Outcome(target.name, status, text), folder)
            else:
                write_atomically(target, text)
                yield _recorded(
                    Outcome(target.name, 0, "done", fingerprint + _digest(text)), folder
                )


def _solve(problem: str, options: dict[str, Any], owns_process: bool) -> tuple[int, str]:
    from dbridge.api import derive

    timeout = options.get("timeout")
    with open(os.devnull, "w") as silence:
        if timeout and owns_process:
            # The one timer that fires even while FLINT holds the interpreter's lock.
            faulthandler.dump_traceback_later(timeout + _GRACE, exit=True, file=silence)
        try:
            return 0, derive(Problem.model_validate_json(problem), **options).to_json() + "\n"
        except DbridgeError as error:
            return error.exit_status, str(error)
        except Exception as error:
            return 4, f"internal error ({type(error).__name__}: {error})"
        finally:
            if timeout and owns_process:
                faulthandler.cancel_dump_traceback_later()


def _targets(files: Sequence[Path], folder: Path) -> dict[Path, Path]:
    stems = Counter(file.stem for file in files)
    targets = {f: folder / f"{f.stem if stems[f.stem] == 1 else f.name}.json" for f in files}
    if repeated := [t.name for t, count in Counter(targets.values()).items() if count > 1]:
        raise InputError(f"two problems would both be saved as {repeated[0]}: rename one")
    if any(file.resolve().parent == folder.resolve() for file in files):
        raise InputError("the results need a folder of their own, apart from the problems")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot create {folder}: {error.strerror}") from None
    check_writable(folder / JOURNAL)
    return targets


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()[:32]


def _finished(journal: Path) -> dict[str, str]:
    """The fingerprint of each completed result. A line cut off by a crash is passed over."""
    done = {}
    for line in journal.read_text(errors="replace").splitlines() if journal.is_file() else []:
        try:
            outcome = Outcome(**json.loads(line))
        except (ValueError, TypeError):
            continue
        if outcome.status == 0:
            done[outcome.problem] = outcome.fingerprint
    return done


def _recorded(outcome: Outcome, folder: Path) -> Outcome:
    with (folder / JOURNAL).open("a", encoding="utf-8") as journal:
        journal.write(json.dumps(asdict(outcome)) + "\n")
    return outcome
