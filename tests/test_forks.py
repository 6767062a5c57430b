import os
import time

import pytest

from fdrflow.compute.forks import in_background, map_forked

pytestmark = pytest.mark.usefixtures("two_threads")


def in_turn(folder, in_helper):
    """Work in which this process waits until the helper has taken an item too."""
    own = os.getpid()

    def work(item):
        if os.getpid() != own:
            (folder / "helped").touch()
            in_helper()
        deadline = time.monotonic() + 30
        while not (folder / "helped").exists() and time.monotonic() < deadline:
            time.sleep(0.01)
        return item * item, os.getpid()

    return work


def test_results_are_in_order_and_come_from_both_processes(tmp_path):
    squares, processes = zip(*map_forked(in_turn(tmp_path, lambda: time.sleep(0.1)), range(6)), strict=True)
    assert squares == (0, 1, 4, 9, 16, 25)
    assert len({*processes}) == 2


def test_the_work_of_a_helper_that_dies_is_done_here(tmp_path):
    done = map_forked(in_turn(tmp_path, lambda: os._exit(9)), range(4))
    assert done == [(item * item, os.getpid()) for item in range(4)]
    assert (tmp_path / "helped").exists()


def test_an_error_is_raised_here():
    with pytest.raises(ZeroDivisionError):
        map_forked(lambda item: 1 / item, [1, 0, 2])


def test_background_work_is_done_in_another_process():
    assert in_background(os.getpid)() != os.getpid()


def test_an_error_in_the_background_is_raised_here_and_only_here(capfd):
    result = in_background(lambda: 1 / 0)
    with pytest.raises(ZeroDivisionError):
        result()
    assert capfd.readouterr().err == ""
