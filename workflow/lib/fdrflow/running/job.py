"""What every rule's script runs inside: threads, the log, the receipts, and errors in plain words."""

import errno
import logging
import os
import sys
import time
import uuid
from collections.abc import Callable
from dataclasses import dataclass
from pathlib import Path
from typing import Any, NamedTuple

from fdrflow.compute import threads
from fdrflow.compute.memory import peak_mb
from fdrflow.compute.settings import Setting, Shape, filled
from fdrflow.compute.startup import (
    collect_garbage_seldom,
    load_arrow_without_pandas,
    put_off_numpys_tools,
    reuse_freed_memory,
)
from fdrflow.io.checksums import fingerprint
from fdrflow.io.digests import digest
from fdrflow.kinds.contract import Shard
from fdrflow.locations.results import INPUT_LINKS, RECORDED, STATE
from fdrflow.messages.errors import InputError
from fdrflow.running.receipts import Receipt

# A log's last line starts with one of these.
FINISHED, BAD_INPUT, FAILED = "Finished", "Bad input: ", "Failed: "
DISK_FULL = "the disk is full, or your quota is used up. Free some space and run again."

log = logging.getLogger("fdrflow")

# In a job. Every script imports this module first, so that these settings serve its other imports too.
if "snakemake" in vars(sys.modules["__main__"]):
    collect_garbage_seldom()
    reuse_freed_memory()


class Param(NamedTuple):
    """A value with its name. Snakemake compares params as a set, and would miss two bare values that swap."""

    name: str
    value: Any


@dataclass(frozen=True)
class Job:
    """A rule's declarations. Paths are absolute, and the user's files have their own names."""

    params: dict[str, Any]
    inputs: dict[str, list[Path]]
    output: dict[str, Path]
    wildcards: dict[str, str]

    @classmethod
    def of(cls, declared: Any) -> "Job":
        """From the `snakemake` object of a script."""
        return cls(
            {name: own.value if isinstance(own, Param) else own for name, own in declared.params.items()},
            {
                name: [*map(_behind_link, [own] if isinstance(own, str) else own)]
                for name, own in declared.input.items()
            },
            {name: Path(path).absolute() for name, path in declared.output.items()},
            dict(declared.wildcards.items()),
        )

    @property
    def input(self) -> dict[str, Path]:
        """The inputs that are one file."""
        return {name: paths[0] for name, paths in self.inputs.items() if len(paths) == 1}

    def part(self, wildcard: str) -> Shard:
        return Shard.named(self.wildcards[wildcard])

    def settings(self, shape: type[Shape]) -> Shape:
        """The class from which the rule's params and inputs were made."""

        def value_of(setting: Setting) -> Any:
            if not setting.is_input:
                return self.params[setting.name]
            paths = [*map(str, self.inputs[setting.name])]
            return paths[0] if paths and setting.type is str else paths

        return filled(shape, value_of)


def run(main: Callable[[Job], None], script_globals: dict[str, Any], *, arrays: bool = True) -> None:
    """Run `main` on the `snakemake` object that Snakemake put among the script's globals.

    A job without `arrays` is spared the loading of numpy and Arrow.
    """
    snakemake, started = script_globals["snakemake"], time.monotonic()
    _start_log(Path(snakemake.log[0]))
    if arrays:
        threads.use(snakemake.threads)
        put_off_numpys_tools()
        load_arrow_without_pandas()
    try:
        _run_or_restore(main, Job.of(snakemake))
    except InputError as error:
        log.error("%s%s", BAD_INPUT, " ".join(str(error).splitlines()))
        sys.exit(2)
    except Exception as error:
        log.exception("The job stopped here:")
        log.error("%s%s", FAILED, " ".join(cause_of(error).splitlines()))
        sys.exit(1)
    seconds = time.monotonic() - started
    used = f"on {threads.count()} thread(s), with {time.process_time():.2f} s of CPU, in {peak_mb():.0f} MB"
    log.info("%s in %.2f s, %s.", FINISHED, seconds, used)
    # Every output is closed. Taking the libraries apart would only add a tenth of a second.
    logging.shutdown()
    sys.stdout.flush()
    os._exit(0)


def cause_of(error: Exception) -> str:
    if isinstance(error, OSError) and error.errno in (errno.ENOSPC, errno.EDQUOT, errno.EFBIG):
        return DISK_FULL
    if isinstance(error, OSError) and error.errno in (errno.EACCES, errno.EROFS, errno.EPERM):
        return f"{error.filename}: {error.strerror}. Check its permissions."
    if isinstance(error, MemoryError):
        return "it ran out of memory. Use fewer --cores, more `shards`, or a larger machine."
    return f"{type(error).__name__}: {error}"


def _behind_link(path: str) -> Path:
    return Path(os.readlink(path) if Path(path).parent.match(INPUT_LINKS) else os.path.abspath(path))


def _run_or_restore(main: Callable[[Job], None], job: Job) -> None:
    first = next(iter(job.output.values()))
    results = next((folder for folder in first.parents if (folder / STATE).is_dir()), None)
    if results is None:  # another workflow has moved this rule's outputs
        return main(job)
    if results.resolve() != Path.cwd():  # another workflow keeps the records of this job
        (results / RECORDED / first.relative_to(results).parts[0]).unlink(missing_ok=True)

    def version(path: Path) -> str:
        return Receipt(results, path).job or (fingerprint(str(path)) if path.is_file() else uuid.uuid4().hex)

    key = digest(repr(job.params), {name: [*map(version, paths)] for name, paths in job.inputs.items()})
    receipts = [Receipt(results, output) for output in job.output.values()]
    for receipt in receipts:
        receipt.path.unlink(missing_ok=True)
    if all(receipt.can_restore(key) for receipt in receipts):
        log.info("An earlier run finished this very job. Its output is kept.")
        for receipt in receipts:
            receipt.restore(key)
    else:
        main(job)
    for receipt in receipts:
        receipt.write(key)


def _start_log(path: Path) -> None:
    """Progress is shown on the terminal too."""
    logging.basicConfig(filename=path, encoding="utf-8", format="%(message)s", level=logging.WARNING)
    logging.captureWarnings(True)
    logging.raiseExceptions = False
    log.setLevel(logging.INFO)
    terminal = logging.StreamHandler()
    terminal.setFormatter(
        logging.Formatter(f"  {path.parent.parent.resolve().name.replace('%', '%%')}: %(message)s")
    )
    logging.getLogger("fdrflow.progress").addHandler(terminal)
