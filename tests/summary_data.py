"""Run the kinds that read summary data, and write files for them."""

import tempfile
from dataclasses import dataclass

import pandas as pd
import pyarrow as pa

from fdrflow.kinds import module_of
from fdrflow.kinds.contract import Account, Overview


@dataclass(frozen=True)
class Outcome:
    effects: pd.DataFrame  # by ID
    dropped: dict[str, str]
    account: Account
    overview: Overview

    def warned(self, words):
        return any(words in warning for warning in self.account.warnings)


def run(kind, **keys):
    analysis = {"name": "study", "kind": kind, "exclude": [], "qc": {}, "annotations": []} | keys
    overview, account = module_of(kind).inspect(analysis), Account()
    with tempfile.TemporaryDirectory() as scratch:
        blocks = list(module_of(kind).read(analysis, scratch, account))
    effects = pa.concat_tables(block.effects for block in blocks).to_pandas()
    dropped = pa.concat_tables(block.dropped for block in blocks).to_pydict()
    ids = [*effects["id"], *dropped["id"]]
    assert len(set(ids)) == len(ids), "each marker is kept or dropped, once"
    return Outcome(effects.set_index("id"), dict(zip(*dropped.values(), strict=True)), account, overview)


def write(path, content):
    """A frame, or lines whose cells are separated by spaces, as tab-separated text."""
    if isinstance(content, pd.DataFrame):
        content.to_csv(path, sep="\t", index=False, na_rep="NA")
    else:
        path.write_text("".join("\t".join(line.split()) + "\n" for line in content.strip().splitlines()))
    return str(path)
