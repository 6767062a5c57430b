import pytest

from fdrflow.running.receipts import Receipt


@pytest.fixture
def job(tmp_path):
    folder = tmp_path / "study"
    outputs = [folder / "work" / "prepared", folder / "bh" / "discoveries.tsv"]
    for path in (outputs[0] / "part", outputs[0] / "other", outputs[1]):
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_text("whole")
    receipt = Receipt(folder / "logs" / "job.log")
    receipt.write({"fdr": 0.1}, outputs)
    return receipt, outputs


def test_a_file_missing_from_a_folder_discards_the_folder(job):
    receipt, (prepared, table) = job
    assert not receipt.damaged()
    (prepared / "part").unlink()
    receipt.discard()
    assert (prepared.exists(), table.exists()) == (False, True)


def test_an_edited_result_is_renamed_and_not_lost(job):
    receipt, (_, table) = job
    table.write_text("my notes")
    receipt.discard()
    assert not table.exists()
    assert (receipt.folder / "bh.discoveries.tsv.changed").read_text() == "my notes"


def test_outputs_that_were_set_aside_can_be_read_and_return_only_to_the_same_job(job):
    receipt, outputs = job
    receipt.set_aside()
    assert not any(output.exists() for output in outputs)
    assert (receipt.folder / "outdated" / "bh" / "discoveries.tsv").read_text() == "whole"
    assert not receipt.restore({"fdr": 0.2}, outputs)
    assert receipt.restore({"fdr": 0.1}, outputs)
    assert (outputs[0] / "part").read_text() == outputs[1].read_text() == "whole"
