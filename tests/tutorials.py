"""Follows a page of docs/tutorials as a reader would. `python -m tests.tutorials [PAGE]` renews its output.

A page's blocks are taken in order, in one empty folder:

    yaml     saved under the name in its first line, `# NAME`
    sh       run, a line at a time
    python   run, with the names of the earlier blocks
    text     what the sh or python block before it printed
"""

import io
import os
import re
import shlex
import subprocess
import sys
from contextlib import chdir, redirect_stdout
from pathlib import Path
from tempfile import TemporaryDirectory

from fdrflow import cli
from fdrflow.locations.bundled import ROOT
from fdrflow.locations.demo import FILES, read_recipe
from fdrflow.locations.results import DEMO_DATA
from fdrflow.stages.demo import write_demo
from tests.in_process import run_config

TUTORIALS = sorted((ROOT / "docs" / "tutorials").glob("*.md"))
BLOCK = re.compile(r"^```(\w+)\n(.*?)^```$", re.DOTALL | re.MULTILINE)
SHOWN_FOLDER = "/home/you/tutorial"


def followed(page, folder):
    """The page's text, with the output that its commands give now."""
    names, printed = {}, io.StringIO()

    def renewed(block):
        nonlocal printed
        language, text = block.groups()
        if language == "text":
            lines = printed.getvalue().replace(str(folder.resolve()), SHOWN_FOLDER).strip("\n").split("\n")
            return "\n".join(["```text", *map(str.rstrip, lines), "```"])
        with redirect_stdout(printed := io.StringIO()):
            if language == "yaml":
                Path(text.split()[1]).write_text(text)
            elif language == "python":
                exec(text, names)
            elif language == "sh":
                for line in text.splitlines():
                    _command(line)
        return block[0]

    with chdir(folder):
        return BLOCK.sub(renewed, page.read_text())


def _command(line):
    """fdrflow's own run in this process, which saves a second for each of their jobs."""
    match shlex.split(line, comments=True):
        case ["cd", folder]:
            os.chdir(folder)
        case ["fdrflow", "demo", folder, "--until", "simulate"]:
            data = Path(folder, "results", DEMO_DATA)
            write_demo(read_recipe(), {key: data / name for key, name in FILES.items()})
        case ["fdrflow", "run" | "calibrate" as command, config, *_]:
            run_config(Path(config).absolute(), calibrate=command == "calibrate")
        case ["fdrflow", *arguments, ">", file]:
            with open(file, "w") as output, redirect_stdout(output):
                assert cli.main(arguments) == 0
        case ["fdrflow", *arguments]:
            assert cli.main(arguments) == 0
        case _:
            sys.stdout.write(subprocess.check_output(line, shell=True, text=True))


if __name__ == "__main__":
    for each in [*map(Path, sys.argv[1:])] or TUTORIALS:
        with TemporaryDirectory() as scratch:
            each.write_text(followed(each.absolute(), Path(scratch)))
