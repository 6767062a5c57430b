"""Run the kinds that read summary data, and write files for them."""

import tempfile
from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from fdrflow.kinds.contract import Account, Overview
from tests.any_kind import by_id, inspected, resolved, summary_blocks


@dataclass(frozen=True)
class Outcome:
    effects: pd.DataFrame  # by ID
    dropped: dict[str, str]
    account: Account
    overview: Overview

    def warned(self, words):
        return any(words in warning for warning in self.account.warnings)


def run(kind, **keys):
    analysis = resolved(kind, **keys)
    overview, account = inspected(analysis), Account()
    with tempfile.TemporaryDirectory() as scratch:
        return Outcome(*by_id(summary_blocks(analysis, Path(scratch), account)), account, overview)


def write(path, content):
    """A frame, or lines whose cells are separated by spaces, as tab-separated text."""
    if isinstance(content, pd.DataFrame):
        content.to_csv(path, sep="\t", index=False, na_rep="NA")
    else:
        path.write_text("".join("\t".join(line.split()) + "\n" for line in content.strip().splitlines()))
    return str(path)
