"""python -m benchmarks.fine_mapping [--replicates N] [--resume]: our credible sets beside susieR's.

susieR fits each trait in merged windows of 500 kb either side of that trait's 5e-8 hits. mvSuSiE fits all
traits at once, in the union of those windows, with its canonical prior and the traits' true correlation. It
runs if R can load mvsusieR; set MVSUSIE_RSCRIPT if another installation's Rscript has it. A causal variant is
found if any set holds it, and its size is that of the smallest such set. Both rivals drop sets with a purity
below 0.5, so "Ratio, pure sets" drops ours too.

Times are CPU seconds on one thread. Every method starts from z-scores, and genotypes in memory.

- Ours is the whole genome's search, as `fdrflow.signals` runs it once compiled: the check of a panel, the
  null genomes, the prior, the sets and the effects. No LD is kept from an earlier call.
- "Sets alone" is its last step, `pipeline.reported`, which reads its LD afresh but is given the prior.
- Theirs is the fits and the LD matrices, without R's start and the exchange of files. A locus's matrix is
  computed once for all traits, by NumPy in single precision, which is quicker than R's `cor`.
"""

import argparse
import json
import os
import re
import shutil
import subprocess
import tempfile
import time
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass, replace
from pathlib import Path

import numpy as np

from benchmarks.mosaics import stored_cohort
from benchmarks.signals.cohort import PANEL, PEOPLE, Cohort, prepared
from benchmarks.signals.scenarios import SCENARIOS, Replicate, Scenario, replicates
from benchmarks.tables import SAVED, bold_if, save_table
from fdrflow.compute import threads
from fdrflow.compute.arrays import Indices, Matrix
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.peaks.inputs import GENOME_WIDE_Z, JOINT, Genome, Markers
from fdrflow.peaks.ld import Read, linkage_of
from fdrflow.peaks.pipeline import ranked_by, reported, scan_rows
from fdrflow.peaks.survey import survey
from fdrflow.simulate.causal import unit_rows

METHODS = ("bonus", "mash")
LD_NAMES = {"own": "own", "panel": f"panel of {PANEL}"}
FDR, COVERAGE, FLANK = 0.05, 0.95, 500_000
LEAST_PURITY = 0.5  # susieR's default
LEAST_GAIN, LEAST_HOLDING, LEAST_SPEEDUP = 1.4, 0.9, 50  # the targets, beside susieR
RUNS = {"dense LD": 6, "150 causal (sd 4)": 20}
MOST_JOINT_RUNS = {"dense LD": 1, "150 causal (sd 4)": 5}  # mvSuSiE takes minutes for a dense replicate
COLUMNS = [
    "Scenario",
    "LD",
    "Method",
    "Runs",
    "Causal variants in sets",
    "Ratio (se)",
    "Ratio, pure sets",
    "Sets that hold one",
    "Mean size",
    "Median size",
    "CPU seconds",
    "Times as fast",
    "Sets alone: seconds (times as fast)",
]


@dataclass(frozen=True, kw_only=True)
class Rival:
    package: str
    table: str
    rscript: str
    joint: bool = False


SUSIE = Rival(package="susieR", table="signals_susie", rscript="Rscript")
MVSUSIE = Rival(
    package="mvsusieR",
    table="signals_mvsusie",
    rscript=os.environ.get("MVSUSIE_RSCRIPT", "Rscript"),
    joint=True,
)


@dataclass(frozen=True, kw_only=True)
class Case:
    """One replicate, with one source of LD."""

    scenario: Scenario
    cohort: Cohort
    replicate: Replicate
    ld: str
    genotypes: np.ndarray


@dataclass(frozen=True, kw_only=True)
class Fit:
    """One method's sets in one case."""

    sets: list[list[int]]
    causal: list[int]
    seconds: float

    def sizes(self) -> dict[int, int]:
        """For each causal variant in a set, the size of its smallest."""
        largest_first = sorted(self.sets, key=len, reverse=True)
        return {row: len(members) for members in largest_first for row in set(members) & set(self.causal)}


@dataclass(frozen=True, kw_only=True)
class OurFit(Fit):
    pure_sets: list[list[int]]
    set_seconds: float


@dataclass(frozen=True, kw_only=True)
class RivalFit(Fit):
    ld_seconds: float  # part of `seconds`
    windows: int
    failures: int  # windows in which it stopped with an error, and so has no set
    versions: str
    chi_square: float  # the sum over all z-scores, which tells whether the simulation has changed
    recorded: bool = False


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("--replicates", type=int, help="by default, each scenario's own number")
    parser.add_argument("--resume", action="store_true", help="keep the rivals' saved sets and times")
    options = parser.parse_args()
    if options.replicates is not None and options.replicates < 1:
        parser.error("--replicates must be 1 or more.")
    threads.use(1)  # R inherits the limit
    if not _loads(SUSIE):
        raise SystemExit("Rscript with susieR was not found. On Debian: apt-get install r-cran-susier.")
    runnable = {SUSIE: True, MVSUSIE: _loads(MVSUSIE)}
    if not runnable[MVSUSIE]:
        print(f"{MVSUSIE.rscript} cannot load mvsusieR, so mvSuSiE is not run.")

    pairs: dict[Rival, dict[tuple[str, str, str], list[tuple[OurFit, RivalFit]]]] = {SUSIE: {}, MVSUSIE: {}}
    for case in _cases(options.replicates):
        if case.replicate.seed == 0:
            for method in METHODS:
                our_fit(case, method)  # compiles
        ours = {method: our_fit(case, method) for method in METHODS}
        for rival, by_row in pairs.items():
            theirs = _saved(case, rival) if options.resume else None
            wanted = not rival.joint or case.replicate.seed < MOST_JOINT_RUNS[case.scenario.name]
            if theirs is None and wanted and runnable[rival]:
                theirs = rival_fit(case, rival)
                _save(case, rival, theirs)
            if theirs is not None:
                for method, fit in ours.items():
                    by_row.setdefault((case.scenario.name, case.ld, method), []).append((fit, theirs))

    for rival, by_row in pairs.items():
        if by_row:
            print("Ours / theirs, by", "; ".join({fit.versions for own in by_row.values() for _, fit in own}))
            rows = (
                [name, LD_NAMES[ld], CATALOGUE[method].title, *_cells(own, targets=rival is SUSIE)]
                for (name, ld, method), own in by_row.items()
            )
            save_table(rival.table, COLUMNS, rows)


def _cases(runs: int | None) -> Iterator[Case]:
    for scenario in (each for each in SCENARIOS if each.name in RUNS):
        cohort = prepared(scenario.source, scenario.stretch_kb)
        panel = stored_cohort(scenario.source, people=PANEL, stretch_kb=scenario.stretch_kb, seed=2).cohort
        for replicate in replicates(scenario, cohort, range(runs or RUNS[scenario.name])):
            for ld, genotypes in (("own", cohort.dosages), ("panel", np.asarray(panel.dosages))):
                yield Case(scenario=scenario, cohort=cohort, replicate=replicate, ld=ld, genotypes=genotypes)


def our_fit(case: Case, name: str) -> OurFit:
    """The steps of `fdrflow.signals`, so that the last can be timed alone."""
    method, started = CATALOGUE[name], time.process_time()
    genome = _genome(case)
    plan = survey(genome, [JOINT], fdr=FDR, seed=case.replicate.seed)
    ranked = ranked_by(method, genome, plan, scan_rows(genome, plan, genome.placed))
    searched = time.process_time()
    signals = reported(method, genome, plan, ranked, fdr=FDR, coverage=COVERAGE)
    ended = time.process_time()

    assert signals.sets is not None
    sets = [signals.sets.marker[signals.sets.signal == lead].tolist() for lead in np.unique(signals.lead)]
    return OurFit(
        sets=sets,
        pure_sets=[members for members in sets if _purity(case.genotypes[members]) >= LEAST_PURITY],
        causal=case.replicate.causal.rows.tolist(),
        seconds=ended - started,
        set_seconds=ended - searched,
    )


def _genome(case: Case) -> Genome:
    """Without annotations, and with a linkage that starts empty whenever it is asked for."""
    z, genotypes, rows = case.replicate.z, case.genotypes, np.arange(len(case.genotypes))

    def reader(people: Indices) -> Read:
        everyone = len(people) == genotypes.shape[1]
        return lambda some: genotypes[some] if everyone else genotypes[some][:, people]

    se = np.repeat(case.cohort.se[:, None].astype(float), z.shape[1], axis=1)
    return Genome.of(
        Markers(number=rows, ld_row=rows, coordinate=case.cohort.coordinate, z=z, raw=z, se=se),
        linkage=lambda _: linkage_of(reader, *genotypes.shape, external=case.ld == "panel"),
        correlation=case.replicate.correlation,
        df=PEOPLE - 2 if case.ld == "own" else np.inf,
    )


def _purity(genotypes: np.ndarray) -> float:
    return float(np.abs(_ld_matrix(genotypes)).min())


def rival_fit(case: Case, rival: Rival) -> RivalFit:
    """Markers that do not vary in the LD's source are left out, as its users must."""
    z, coordinate = case.replicate.z, case.cohort.coordinate
    hit, varies = np.abs(z) >= GENOME_WIDE_Z, np.ptp(case.genotypes, axis=1) > 0
    usable = np.flatnonzero(varies)
    loci = [usable[first:end] for first, end in _windows(coordinate[hit.any(axis=1)], coordinate[usable])]
    hits = hit.any(axis=1, keepdims=True) if rival.joint else hit

    with tempfile.TemporaryDirectory() as name:
        folder, ld_seconds, windows = Path(name), 0.0, []
        for locus, rows in enumerate(loci):
            started = time.process_time()
            ld = _ld_matrix(case.genotypes[rows])
            ld_seconds += time.process_time() - started
            ld.tofile(folder / f"{locus}.ld")
            np.savetxt(folder / f"{locus}.z", _t_statistics(z[rows]))
            for trait, own in enumerate(np.transpose(hits)):  # R counts from 1
                spans = _windows(coordinate[own], coordinate[rows])
                windows += [(locus, trait + 1, first + 1, end) for first, end in spans]
        np.savetxt(folder / "windows.txt", windows, fmt="%d")
        np.savetxt(folder / "correlation.txt", case.replicate.correlation)

        script = Path(__file__).with_suffix(".R")
        command = [rival.rscript, str(script), rival.package, name, str(PEOPLE), case.ld]
        versions = subprocess.check_output(command, text=True).splitlines()[-1]
        seconds, failures = np.loadtxt(folder / "fits.txt", ndmin=2).sum(axis=0)
        sets = [np.array(line.split(), int) for line in (folder / "sets.txt").read_text().splitlines()]

    print(
        f"{case.scenario.name}, {case.ld} LD, replicate {case.replicate.seed}: {rival.package} took "
        f"{ld_seconds:.1f} seconds for LD and {seconds:.1f} for {len(windows)} fits ({failures:.0f} failed)",
        flush=True,
    )
    return RivalFit(
        sets=[loci[line[0]][line[1:] - 1].tolist() for line in sets],
        causal=case.replicate.causal.rows.tolist(),
        seconds=ld_seconds + seconds,
        ld_seconds=ld_seconds,
        windows=len(windows),
        failures=int(failures),
        versions=versions,
        chi_square=float(np.sum(z**2)),
    )


def _windows(hits: Indices, coordinates: Indices) -> list[tuple[int, int]]:
    """The hits' merged windows that are not empty, as slices of the coordinates. Both are sorted."""
    groups = np.split(hits, 1 + np.flatnonzero(np.diff(hits) > 2 * FLANK)) if len(hits) else []
    spans = (np.searchsorted(coordinates, [own[0] - FLANK, own[-1] + FLANK + 1]) for own in groups)
    return [(first, end) for first, end in spans if end > first]


def _ld_matrix(genotypes: np.ndarray) -> Matrix:
    vectors = unit_rows(genotypes)
    ld = vectors @ vectors.T
    np.fill_diagonal(ld, 1)
    return ld


def _t_statistics(z: Matrix) -> Matrix:
    """`susie_rss` expects the regression's own. This inverts the first term of `z_from_t`'s series."""
    df = PEOPLE - 2
    return np.copysign(np.sqrt(df * np.expm1(z**2 / (df - 0.5))), z)


def _loads(rival: Rival) -> bool:
    if not shutil.which(rival.rscript):
        return False
    command = [rival.rscript, "-e", f"library({rival.package})"]
    return subprocess.run(command, capture_output=True).returncode == 0


def _saved_path(case: Case, rival: Rival) -> Path:
    scenario = re.sub(r"\W+", "-", case.scenario.name.lower()).strip("-")
    return SAVED / "fine_mapping" / f"{rival.package}-{scenario}-{case.ld}-{case.replicate.seed}.json"


def _save(case: Case, rival: Rival, fit: RivalFit) -> None:
    path = _saved_path(case, rival)
    path.parent.mkdir(parents=True, exist_ok=True)
    path.write_text(json.dumps(asdict(fit)))


def _saved(case: Case, rival: Rival) -> RivalFit | None:
    """None unless it was fitted to these very z-scores."""
    if not (path := _saved_path(case, rival)).exists():
        return None
    fit = replace(RivalFit(**json.loads(path.read_text())), recorded=True)
    same = fit.causal == case.replicate.causal.rows.tolist()
    return fit if same and np.isclose(fit.chi_square, np.sum(case.replicate.z**2)) else None


def _cells(pairs: Sequence[tuple[OurFit, RivalFit]], *, targets: bool) -> list[str]:
    """Counts and times are means over the runs. Sizes are of the causal variants that both find."""
    ours, theirs = zip(*pairs, strict=True)
    sizes = [(one.sizes(), other.sizes()) for one, other in pairs]
    found = np.array([[len(own) for own in pair] for pair in sizes])
    both = np.array([(one[row], other[row]) for one, other in sizes for row in one.keys() & other.keys()])
    pure = sum(len(replace(fit, sets=fit.pure_sets).sizes()) for fit in ours) / found[:, 1].sum()
    gain, error = _ratio(found)
    holding, mean, median = [_holding(ours), _holding(theirs)], both.mean(axis=0), np.median(both, axis=0)
    seconds = np.mean([(one.seconds, other.seconds) for one, other in pairs], axis=0)
    alone = np.mean([fit.set_seconds for fit in ours])
    speedup, speedup_alone = seconds[1] / seconds[0], seconds[1] / alone
    failures, windows = np.sum([(fit.failures, fit.windows) for fit in theirs], axis=0)

    def judged(text: str, missed: object) -> str:
        return bold_if(text, targets and missed)

    return [
        f"{len(pairs)}" + f" ({failures} of its {windows} fits failed)" * bool(failures),
        "{:.1f} / {:.1f}".format(*found.mean(axis=0)),
        judged(f"{gain:.2f}" + f" ({error:.2f})" * (len(pairs) > 1), gain < LEAST_GAIN),
        judged(f"{pure:.2f}", pure < LEAST_GAIN),
        judged(f"{holding[0]:.1%}", holding[0] < LEAST_HOLDING) + f" / {holding[1]:.1%}",
        judged(f"{mean[0]:#.4g} / {mean[1]:#.4g}", mean[0] > mean[1]),
        judged(f"{median[0]:g} / {median[1]:g}", median[0] > median[1]),
        f"{seconds[0]:.2f} / {seconds[1]:.2f}" + " (an earlier run)" * any(fit.recorded for fit in theirs),
        judged(f"{speedup:.1f}", speedup < LEAST_SPEEDUP),
        f"{alone:.3f} ({judged(f'{speedup_alone:.1f}', speedup_alone < LEAST_SPEEDUP)})",
    ]


def _ratio(counts: Matrix) -> tuple[float, float]:
    """Of the two columns' sums, with its standard error over the rows by the delta method."""
    ours, theirs = counts.T
    ratio, runs = ours.sum() / theirs.sum(), len(counts)
    return ratio, np.sqrt(np.sum((ours - ratio * theirs) ** 2) * runs / max(runs - 1, 1)) / theirs.sum()


def _holding(fits: Sequence[Fit]) -> float:
    return float(np.mean([not set(fit.causal).isdisjoint(members) for fit in fits for members in fit.sets]))


if __name__ == "__main__":
    main()
