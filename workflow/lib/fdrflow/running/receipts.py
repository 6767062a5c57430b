"""What each finished job wrote. Receipts show a damaged file, and save a killed run's finished jobs."""

import json
import os
import shutil
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from fdrflow.io.atomic import write_text
from fdrflow.planning.plan import STATE

WORK = "work"


class Receipt:
    """Of the job whose log is FOLDER/logs/JOB.log. It names files relative to FOLDER."""

    def __init__(self, log: Path) -> None:
        self.folder = log.parent.parent
        self.path = self.folder / WORK / "receipts" / f"{log.stem}.json"
        self._rescued = self.folder.parent / STATE / "rescued"

    def write(self, key: str, outputs: Sequence[Path]) -> None:
        files = [file for output in outputs for file in ([*output.rglob("*")] or [output]) if file.is_file()]
        sizes = {os.path.relpath(file, self.folder): file.stat().st_size for file in files}
        names = [os.path.relpath(output, self.folder) for output in outputs]
        write_text(self.path, json.dumps({"key": key, "outputs": names, "sizes": sizes}))

    def damaged(self) -> list[Path]:
        """The files that are not as they were written, unless Snakemake will notice by itself."""
        record, found = self._record(), []
        for name, size in record["sizes"].items():
            path = self.folder / name
            if path.stat().st_size != size if path.exists() else name not in record["outputs"]:
                found.append(path)
        return found

    def discard(self) -> None:
        """Remove the outputs that hold damage. A result may have been edited, so it is only renamed."""
        for path in self.damaged():
            if path.is_file() and path.relative_to(self.folder).parts[0] != WORK:
                path.replace(self.folder / f"{os.path.relpath(path, self.folder).replace('/', '.')}.changed")
            for output in (self.folder / name for name in self._record()["outputs"]):
                if path.is_relative_to(output):
                    remove(output)
        self.path.unlink()

    def rescue(self) -> None:
        """Keep links to the outputs: Snakemake deletes those of a job whose end it did not see."""
        record = self._record()
        kept = self._rescued / record["key"]
        if kept.exists() or self.damaged():
            return
        partial = kept.with_suffix(".partial")
        with suppress(OSError):
            remove(partial)
            partial.mkdir(parents=True)
            for number, output in enumerate(self.folder / name for name in record["outputs"]):
                _link(output, partial / str(number))
            partial.rename(kept)

    def restore(self, key: str, outputs: Sequence[Path]) -> bool:
        """Whether this very job was rescued; if so, its outputs are back in place."""
        kept = self._rescued / key
        if kept.is_dir():
            for number, output in enumerate(outputs):
                remove(output)
                _link(kept / str(number), output)
        return kept.is_dir()

    def _record(self) -> dict[str, Any]:
        try:
            return json.loads(self.path.read_bytes())
        except ValueError:
            return {"key": "unreadable", "outputs": [], "sizes": {}}


def receipts_in(results: Path, folders: Sequence[str]) -> Iterator[Receipt]:
    for folder in (*folders, STATE):
        for path in sorted((results / folder / WORK / "receipts").glob("*.json")):
            yield Receipt(results / folder / "logs" / f"{path.stem}.log")


def remove(path: Path) -> None:
    if path.is_dir() and not path.is_symlink():
        shutil.rmtree(path)
    else:
        path.unlink(missing_ok=True)


def _link(source: Path, target: Path) -> None:
    if source.is_dir():
        shutil.copytree(source, target, copy_function=os.link)
    else:
        os.link(source, target)
