import os
import shutil
from pathlib import Path

import pytest
from hypothesis import settings

from fdrflow import threads

SHARED = Path(os.environ.get("FDRFLOW_SHARED", Path(__file__).resolve().parents[2] / "shared"))

settings.register_profile("seeded", derandomize=True, max_examples=30, deadline=None, database=None)
settings.load_profile("seeded")
threads.use(1)


def absent(what):
    """Skip for want of something outside the repository, unless the run is meant to have everything."""
    (pytest.fail if os.environ.get("FDRFLOW_REQUIRE_ALL") else pytest.skip)(f"{what} is absent")


@pytest.fixture(scope="session")
def shared():
    """The folder of real data (`data`) and of the R originals' outputs (`reference`)."""
    if not (SHARED / "data").is_dir():
        absent("../shared")
    return SHARED


@pytest.fixture(scope="session")
def program():
    """A function that gives a system program's path."""
    return lambda name: shutil.which(name) or absent(f"the program {name}")


@pytest.fixture
def two_threads():
    threads.use(2)
    yield
    threads.use(1)
