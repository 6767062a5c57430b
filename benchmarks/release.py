"""An earlier release, to run beside this code."""

import os
import subprocess
from pathlib import Path

from fdrflow.locations.bundled import ROOT

FIRST_RELEASE = "3e58823"
LAST_RELEASE = "0394046"


def checked_out(commit: str, folder: Path) -> dict[str, str]:
    """The environment of a command that runs this commit's code, which is kept in `folder`."""
    if not folder.exists():
        archive = subprocess.check_output(["git", "-C", str(ROOT), "archive", commit])
        folder.mkdir()
        subprocess.run(["tar", "-x", "-C", str(folder)], input=archive, check=True)
    return {**os.environ, "PYTHONPATH": str(folder / "workflow" / "lib")}
