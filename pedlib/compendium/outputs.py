"""Get each chapter's outputs: run it, reuse its last run, or fall back on what is committed."""

import json
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field, replace
from enum import StrEnum
from functools import partial
from multiprocessing.pool import ThreadPool
from pathlib import Path
from tempfile import TemporaryDirectory
from typing import Any

import nbformat
from joblib import cpu_count
from nbformat import NotebookNode

from pedlib._support.files import atomic
from pedlib._support.parsing import parsed
from pedlib.compendium.chapter import Chapter, code_cells
from pedlib.compendium.execution import execute, prepare
from pedlib.compendium.inputs import Inputs
from pedlib.errors import BuildError, InputError
from pedlib.recordings.lookup import RecordingUnavailable

# A second notebook fills the cores while the first imports or draws. More would only compete.
_AT_ONCE = 2


class Origin(StrEnum):
    """Where a chapter's outputs come from."""

    RUN = "run"
    REUSED = "reused"
    COMMITTED = "not recomputed"
    NONE = "left out"


@dataclass(frozen=True)
class Result:
    """A chapter with its outputs.

    Attributes:
        chapter: The notebook, with the values that the outputs belong to.
        notebook: Its cells, with the outputs.
        origin: Where the outputs come from.
        seconds: How long they took, if they were computed here.
        checksums: Those of the data that it read.
        remark: Its warnings if it ran, or else why it did not.
        unapplied: Values that were asked for, but that committed outputs cannot follow.
    """

    chapter: Chapter
    notebook: NotebookNode
    origin: Origin
    seconds: float | None = None
    checksums: dict[str, str] = field(default_factory=dict)
    remark: str = ""
    unapplied: dict[str, Any] = field(default_factory=dict)

    def data(self, mime_type: str) -> list[Any]:
        """The outputs of one type, in order."""
        bundles = (out.get("data", {}) for cell in code_cells(self.notebook) for out in cell.outputs)
        return [bundle[mime_type] for bundle in bundles if mime_type in bundle]


def committed(chapter: Chapter, remark: str = "") -> Result:
    """The chapter with the outputs that its file holds, if any. They belong to its default values."""
    if chapter.is_optional:
        return Result(chapter, chapter.notebook, Origin.NONE, remark=remark)
    defaults = replace(chapter, changes={})
    return Result(defaults, prepare(defaults), Origin.COMMITTED, remark=remark, unapplied=chapter.changes)


def compute(chapters: Sequence[Chapter], store: Path, force: bool, strict: bool) -> Iterator[Result]:
    """Yield each chapter's result as it becomes ready.

    Args:
        chapters: What to compute.
        store: The folder that keeps the last runs.
        force: Run even those whose inputs have not changed.
        strict: Refuse a missing recording, and do not fall back on committed outputs. An optional chapter is
            left out all the same.
    """
    inputs = Inputs()
    due = []
    for chapter in chapters:
        try:
            fingerprint = inputs.fingerprint(chapter)
        except RecordingUnavailable as error:
            if strict and not chapter.is_optional:
                raise
            yield committed(chapter, str(error))
            continue
        reused = None if force else _reuse(chapter, store, fingerprint)
        if reused:
            yield reused
        else:
            due.append(partial(_run, chapter, store, fingerprint, inputs.checksums(chapter)))
    # Unlike an executor's, these threads do not keep the process alive after a failure or Ctrl-C.
    scratch = TemporaryDirectory(prefix="pedlib-", ignore_cleanup_errors=True)
    with scratch as shared, ThreadPool(min(_AT_ONCE, cpu_count())) as pool:
        yield from pool.imap_unordered(lambda job: job(shared), due)


def _slot(chapter: Chapter, store: Path) -> Path:
    # Two slots, so that a build with other values does not cost the default build its runs.
    folder = "changed" if chapter.changes else "default"
    return store / folder / f"{chapter.name}.json"


def _run(chapter: Chapter, store: Path, fingerprint: str, checksums: dict[str, str], shared: str) -> Result:
    try:
        execution = execute(chapter, shared)
    except (InputError, BuildError) as error:
        if not chapter.is_optional:
            raise
        first_line = str(error).splitlines()[0].rstrip(":.")
        return committed(chapter, f"{first_line}. To see why: {chapter.command}")
    record = {
        "fingerprint": fingerprint,
        "seconds": execution.seconds,
        "checksums": checksums,
        "cells": [[cell.execution_count, cell.outputs] for cell in code_cells(execution.notebook)],
    }
    with atomic(_slot(chapter, store)) as scratch:
        scratch.write_text(json.dumps(record), encoding="utf-8")
    return Result(chapter, execution.notebook, Origin.RUN, execution.seconds, checksums, execution.warnings)


def _reuse(chapter: Chapter, store: Path, fingerprint: str) -> Result | None:
    """Today's prose with the last run's outputs, if that run had the same inputs."""
    with suppress(OSError, ValueError, KeyError, TypeError):
        record = parsed(json.loads, _slot(chapter, store).read_text(encoding="utf-8"))
        if record["fingerprint"] == fingerprint:
            notebook = prepare(chapter)
            for cell, (count, outputs) in zip(code_cells(notebook), record["cells"], strict=True):
                cell.update(execution_count=count, outputs=nbformat.from_dict(outputs))
            return Result(chapter, notebook, Origin.REUSED, record["seconds"], record["checksums"])
    return None
