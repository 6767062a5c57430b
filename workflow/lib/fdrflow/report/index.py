"""index.html: every analysis at a glance."""

from pathlib import Path
from typing import Any
from urllib.parse import quote

from fdrflow.report.headline import comparisons
from fdrflow.report.pages import write_page
from fdrflow.report.wording import as_shown
from fdrflow.stages.steps.calibration import exceeding


def write_index(page: Path, summaries: list[dict[str, Any]], failures: dict[str, str]) -> None:
    """`summaries` are summary.json records; `failures` says why each other analysis did not finish."""
    analyses = [
        {
            "summary": summary,
            "link": f"{quote(summary['name'], safe='')}/report.html",
            "comparisons": comparisons(summary),
            "exceeding": exceeding(summary["calibration"]),
        }
        for summary in map(as_shown, summaries)
    ]
    write_page(page, "index.html", analyses=analyses, failures=failures)
