"""Finished results, opened from Python."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from fdrflow.io.atomic import read_json
from fdrflow.io.parquet import open_parquet
from fdrflow.messages.errors import InputError, listing, suggestion

if TYPE_CHECKING:
    import pandas as pd


@dataclass(frozen=True)
class Stored:
    """One analysis's results. Tables are pandas frames, and are read when they are asked for.

    A `method` is one of `methods`. `columns` chooses among those that docs/outputs.md describes.

    Attributes
    ----------
    folder : Path
        The analysis's folder.
    summary : dict
        summary.json: counts, warnings, versions, the config and the inputs' checksums.
    """

    folder: Path
    summary: dict[str, Any]

    @property
    def methods(self) -> list[str]:
        """The methods and baselines of the last finished run."""
        return list(self.summary["methods"])

    def effects(self, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        """One row per marker that passed QC, with its estimate, se and z in each condition."""
        return _frame(self.folder / "effects.parquet", columns)

    def dropped(self) -> "pd.DataFrame":
        """The `id` of every other marker of the input, and the `reason` why it was dropped."""
        import pandas as pd

        return pd.read_csv(self.folder / "dropped.tsv.gz", sep="\t", dtype=str, keep_default_na=False)

    def null_model(self) -> dict[str, Any]:
        """The null model: which was chosen and why, its centre and its covariance."""
        return read_json(self.folder / "null_model.json")

    def results(self, method: str, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        """One row per hypothesis tested."""
        return _frame(self.path(method, "results.parquet"), columns)

    def discoveries(self, method: str, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        """The discoveries, best first, with their effects and loci."""
        return _frame(self.path(method, "discoveries.parquet"), columns)

    def signals(self, method: str, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        """The independent signals, best first, each with its lead marker's effects.

        Parameters
        ----------
        method : str
            One of `methods`.
        columns : sequence of str, optional
            By default all, which docs/outputs.md describes.

        Returns
        -------
        pandas.DataFrame
            One row per signal; for mash, one per signal and condition whose sign is called.
        """
        return _frame(self._of_signals(method, "signals.parquet"), columns)

    def credible_sets(self, method: str, columns: Sequence[str] | None = None) -> "pd.DataFrame":
        """The markers that may be each signal's causal variant, with their chances.

        Parameters
        ----------
        method : str
            One of `methods`.
        columns : sequence of str, optional
            By default all, which docs/outputs.md describes.

        Returns
        -------
        pandas.DataFrame
            One row per signal and member. `signal` is the `id` of the lead.
        """
        path = self._of_signals(method, "credible_sets.parquet")
        if "median_set_size" not in self.summary["signals"]["methods"][method]:
            raise InputError(
                f"{self.folder}: an earlier release made these signals, without sets. Run it again."
            )
        return _frame(path, columns)

    def _of_signals(self, method: str, file: str) -> Path:
        path = self.path(method, file)
        if not self.summary.get("signals"):
            raise InputError(
                f"{self.folder}: has no signals. They need LD: run a `gwas`, or `sumstats` with an "
                "`ld_reference`, without `signals: false`."
            )
        if method not in self.summary["signals"]["methods"]:
            others = listing(self.summary["signals"]["methods"])
            raise InputError(
                f"{self.folder}: {method} has discoveries, but no signals. These have some: {others}."
            )
        return path

    def fit(self, method: str) -> dict[str, Any]:
        """What the method learned, whether it converged or fell back, and its warnings."""
        return read_json(self.path(method, "fit.json"))

    def path(self, method: str, file: str) -> Path:
        if method not in self.methods:
            raise InputError(
                f"{self.folder}: has no results of '{method}'. {suggestion(method, self.methods)}"
            )
        return self.folder / method / file


def load(results: str | Path, analysis: str) -> Stored:
    """Open a finished analysis, from this release or an earlier one.

    Parameters
    ----------
    results : str or Path
        The results directory.
    analysis : str
        The analysis's name in the config.

    Returns
    -------
    Stored

    Examples
    --------
    After `make demo`:

    >>> lipids = load("results", "lipids")
    >>> lipids.methods[0]
    'bonus'
    >>> lipids.signals("bonus", ["id", "chrom", "pos", "qvalue"]).columns.tolist()
    ['id', 'chrom', 'pos', 'qvalue']
    """
    folder = Path(results) / analysis
    if not (folder / "summary.json").is_file():
        finished = sorted(path.parent.name for path in Path(results).glob("[!.]*/summary.json"))
        remedy = suggestion(analysis, finished) if finished and not folder.is_dir() else "Run it first."
        raise InputError(f"{results}: holds no finished analysis '{analysis}'. {remedy}")
    return Stored(folder, read_json(folder / "summary.json"))


def _frame(path: Path, columns: Sequence[str] | None) -> "pd.DataFrame":
    return open_parquet(path).read(columns=columns).to_pandas()
