import pytest

from fdrflow.config import load_config
from fdrflow.locations.results import PLANS
from fdrflow.messages.errors import InputError
from fdrflow.planning import headers, recall
from fdrflow.planning.plan import RunPlan
from tests.small_study import write_config

SHEET = "id,age\n" + "".join(f"s{row},{20 + row * row % 17}\n" for row in range(12))
MATRIX = "".join(
    ",".join([name, *map(str, values)]) + "\n"
    for name, values in [
        ("gene", [f"s{row}" for row in range(12)]),
        ("g1", range(12)),
        ("g2", range(1, 25, 2)),
    ]
)


@pytest.fixture
def start(tmp_path, monkeypatch):
    """Starts a run. Gives the samples that its plan counts, and whether it read the headers for that."""
    (tmp_path / "sheet.csv").write_text(SHEET)
    (tmp_path / "matrix.csv").write_text(MATRIX)
    read, inspect = [], headers.inspect_analysis
    monkeypatch.setattr(headers, "inspect_analysis", lambda *given: read.append(1) or inspect(*given))

    def run(**keys):
        read.clear()
        analysis = {"kind": "ewas", "matrix": "matrix.csv", "samples": "sheet.csv", "traits": ["age"], **keys}
        config = load_config(write_config(tmp_path / "config.yaml", {"a": analysis}))
        plan = recall.inspect_what_changed(RunPlan.of(config))
        plan.save()
        return plan.inspections["a"]["overview"]["samples"], bool(read)

    assert run() == (12, True)
    return run


def test_a_second_run_reads_no_header(start):
    assert start() == (12, False)


def test_a_changed_file_config_or_library_is_inspected_again(start, tmp_path, monkeypatch):
    (tmp_path / "sheet.csv").write_text(SHEET.replace("s3,29", "s3,NA"))
    assert start() == (11, True)
    assert start(moderate=True) == (11, True)
    monkeypatch.setattr(recall, "code_digest", lambda *_: "upgraded")
    assert start() == (11, True)


def test_a_lost_file_is_still_an_error(start, tmp_path):
    (tmp_path / "sheet.csv").unlink()
    with pytest.raises(InputError, match=r"sheet\.csv"):
        start()


@pytest.mark.parametrize("content", ["", '{"source": "', '{"tasks": {}}', "[]"])
def test_a_damaged_or_foreign_plan_is_passed_over(start, tmp_path, content):
    (plan,) = (tmp_path / "results" / PLANS).iterdir()
    plan.write_text(content)
    assert start() == (12, True)
