"""The mice of ../shared/data that have all four lipids, and GEMMA's analysis of them."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.mosaics import DATA, write_plink
from fdrflow.markers import calls
from fdrflow.prep.tails import z_from_t

LIPIDS = ["HDL", "LDL", "Tot_Cholesterol", "Triglycerides"]
LEAST_MAF = 0.01


@dataclass(frozen=True)
class Mice:
    bim: pd.DataFrame  # of the markers that have a position and pass QC
    dosages: np.ndarray  # markers by mice
    sheet: pd.DataFrame  # IID, the lipids, and `male`
    others: np.ndarray  # the dosages of the mice that lack a lipid

    @classmethod
    def read(cls) -> "Mice":
        folder = DATA / "hs_mice"
        bim, fam = (
            pd.read_csv(folder / f"mouse_hs1940.{end}", sep=r"\s+", header=None) for end in ("bim", "fam")
        )
        sheet = pd.merge(*(pd.read_table(folder / f"{name}.tsv.gz") for name in ("phenotypes", "covariates")))
        sheet = sheet.set_index("IID").loc[fam[1], [*LIPIDS, "GENDER"]]
        complete = sheet.notna().all(axis=1).to_numpy()
        rows = np.fromfile(folder / "mouse_hs1940.bed", np.uint8, offset=3).reshape(len(bim), -1)
        everyone = calls.unpacked(calls.from_bed(rows, len(fam))).astype(np.int8)
        dosages = everyone[:, complete]
        kept = (np.abs(dosages.mean(axis=1) / 2 - 0.5) <= 0.5 - LEAST_MAF) & (bim[3] > 0).to_numpy()
        sheet = sheet[complete].assign(male=lambda own: 1 * (own.pop("GENDER") == "M"))
        sheet.index = pd.Index([f"s{row}" for row in range(len(sheet))], name="IID")
        return cls(bim[kept], dosages[kept], sheet.reset_index(), everyone[kept][:, ~complete])

    @property
    def chrom(self) -> np.ndarray:
        return self.bim[0].to_numpy()

    def write(self, folder: Path) -> dict[str, Any]:
        """Files for both programs. Returns fdrflow's config keys."""
        bed = folder / "mice.bed"
        write_plink(bed, self.bim.to_numpy(str), self.dosages, np.arange(len(self.sheet)))
        self.sheet.to_csv(folder / "mice.tsv", sep="\t", index=False)
        np.savetxt(folder / "traits.txt", self.sheet[LIPIDS])
        np.savetxt(folder / "covariates.txt", self.sheet[["male"]].assign(intercept=1), "%d")
        return {"genotypes": bed, "samples": folder / "mice.tsv", "traits": LIPIDS, "covariates": ["male"]}

    def gemma(
        self,
        folder: Path,
        chrom: int,
        traits: Sequence[str],
        run: Callable[[list[Any]], object],
        test: int = 3,
    ) -> pd.DataFrame:
        """GEMMA's z-scores on one chromosome, with the relationship matrix of all the others.

        The matrix is decomposed once for all traits. Its `test` 3, the score test, fixes the variance
        ratio as fdrflow does. The estimate over its error is a t statistic, and becomes z as fdrflow's does.
        """
        for name, own in (("tested", self.chrom == chrom), ("others", self.chrom != chrom)):
            self.bim[1][own].to_csv(folder / f"{name}.txt", header=False, index=False)
        command = [
            "gemma",
            "-bfile",
            folder / "mice",
            "-p",
            folder / "traits.txt",
            "-outdir",
            folder,
            "-o",
            "out",
        ]
        tested = ["-snps", folder / "tested.txt", "-c", folder / "covariates.txt"]
        run([*command, "-snps", folder / "others.txt", "-gk", "2"])
        run([*command, *tested, "-k", folder / "out.sXX.txt", "-eigen"])
        decomposed, z = ["-d", folder / "out.eigenD.txt", "-u", folder / "out.eigenU.txt"], {}
        for trait in traits:
            run([*command, *tested, *decomposed, "-n", str(LIPIDS.index(trait) + 1), "-lmm", str(test)])
            found = pd.read_table(folder / "out.assoc.txt", index_col="rs")
            z[trait] = z_from_t((found["beta"] / found["se"]).to_numpy(), len(self.sheet) - 3)
        return pd.DataFrame(z, found.index)


def disagreement(ours: np.ndarray, theirs: np.ndarray) -> np.ndarray:
    """The difference in z, or as a share of z where that is less."""
    return np.abs(ours - theirs) / np.maximum(np.abs(theirs), 1)
