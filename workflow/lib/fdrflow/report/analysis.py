"""report.html: what was found, whether it can be trusted, and what exactly was done."""

from pathlib import Path
from typing import TYPE_CHECKING

from fdrflow.report.headline import comparisons, within_conditions
from fdrflow.report.pages import write_page
from fdrflow.stages.steps.calibration import exceeding

if TYPE_CHECKING:
    from fdrflow.io.stored import Stored


def write_report(stored: "Stored", page: Path, figures: Path, prepared: Path | None = None) -> None:
    """Write the self-contained page, and each of its figures as an SVG file in the folder `figures`.

    `prepared` is the working copy of a matrix of features, for the figure of the samples' own values.
    """
    # Imported here, so that the index page pays for neither matplotlib nor pyarrow.
    from fdrflow.prep.loci import LOCUS_GAP
    from fdrflow.report.figures import draw_all
    from fdrflow.report.findings import Findings
    from fdrflow.report.paragraph import methods_paragraph
    from fdrflow.report.tables import discovery_tables
    from fdrflow.stages.calibration import ALLOWANCE

    findings = Findings.of(stored, prepared)
    write_page(
        page,
        "report.html",
        summary=findings.summary,
        null=findings.null,
        fits=findings.fits,
        comparisons=comparisons(findings.summary),
        exceeding=exceeding(findings.summary["calibration"]),
        within=within_conditions(findings.summary),
        tables=discovery_tables(findings),
        figures=draw_all(findings, figures),
        allowance=ALLOWANCE,
        locus_kb=LOCUS_GAP // 1000,
        figure_folder=figures.name,
        paragraph=methods_paragraph(findings.summary, findings.null, findings.fits),
    )
