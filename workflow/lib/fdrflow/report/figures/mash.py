"""What mash learned: sharing, the patterns of effects, and what the full-rank adjustment changed."""

from collections.abc import Iterator
from typing import Any

from fdrflow.report.figures import canvas, marks
from fdrflow.report.figures.canvas import GREEN, GREY, Drawing
from fdrflow.report.findings import Findings
from fdrflow.report.words import count, percent

_MOST_WEIGHTS, _MOST_MATRICES = 8, 3
# A pattern with less of the non-null weight than this is not worth a picture.
_LEAST_SHARE = 0.01


def draw(findings: Findings, method: str) -> Iterator[Drawing]:
    fit, conditions = findings.fits[method], findings.conditions
    if fit["fallback"] or not (fit["calls"]["reported"] or fit["calls"]["unadjusted"]):
        return
    yield _sharing(fit["sharing"], conditions)
    effects = [pattern for pattern in fit["patterns"] if pattern["name"] != "null"]
    total = sum(pattern["weight"] for pattern in effects)
    effects = [p | {"share": p["weight"] / total} for p in effects if p["weight"] > _LEAST_SHARE * total]
    shaped = [pattern for pattern in effects if "covariance" in pattern]
    if shaped:
        yield _matrices(shaped[: _MOST_MATRICES if len(conditions) <= 8 else 2], conditions)
    if effects:
        yield _weights(effects[:_MOST_WEIGHTS], total)
    if fit["calls"]["unadjusted"] is not None:
        yield _adjustment(fit["calls"])


def _height(conditions: int) -> float:
    return canvas.HEIGHT if conditions <= 8 else 4.6


def _sharing(sharing: dict[str, Any], conditions: list[str]) -> Drawing:
    figure, axes = canvas.single(height=_height(len(conditions)))
    image = marks.heatmap(axes, sharing["magnitude"], conditions, conditions, (0, 1))
    marks.colour_key(image)
    caption = (
        f"Of the markers with lfsr under {sharing['lfsr']:g} in either of two conditions, the share whose "
        "effects have the same sign and are within a factor of two."
    )
    return Drawing("sharing", "Sharing between conditions", caption, figure)


def _weights(patterns: list[dict[str, Any]], total: float) -> Drawing:
    shares = [pattern["share"] for pattern in patterns]
    names, texts = [canvas.label(pattern["name"], 26) for pattern in patterns], list(map(percent, shares))
    figure = marks.bars(names, shares, texts, [GREEN] * len(shares), "Share of the non-null weight")
    caption = f"The prior gives {percent(total)} of the markers an effect, however small."
    if any("PCA" in name for name in names):
        caption += " Patterns with PCA in their name were learned from the strongest markers."
    return Drawing("weights", "Weights of the patterns", caption, figure)


def _matrices(patterns: list[dict[str, Any]], conditions: list[str]) -> Drawing:
    figure, panels = canvas.panels(len(patterns), _height(len(conditions)) - 0.4)
    for axes, pattern in zip(panels, patterns, strict=True):
        rows = conditions if axes is panels[0] else []
        image = marks.heatmap(axes, pattern["covariance"], rows, conditions, (-1, 1))
        axes.set_title(f"{canvas.label(pattern['name'])} ({percent(pattern['share'])})")
    marks.colour_key(image)
    caption = (
        "The covariance of the true effects in the heaviest patterns, each scaled to a largest variance of 1."
    )
    return Drawing("patterns", "Covariance patterns", caption, figure)


def _adjustment(calls: dict[str, Any]) -> Drawing:
    values = [calls["reported"], calls["unadjusted"]]
    texts = [count(values[0]), ("about " if calls["unadjusted_is_estimate"] else "") + count(values[1])]
    figure = marks.bars(["With (reported)", "Without"], values, texts, [GREEN, GREY], "Sign calls")
    caption = (
        "A prior of low rank lets one condition settle the signs in all others, and more of them are then "
        "wrong than the level allows. The adjustment guards against that."
    )
    if calls["unadjusted_is_estimate"]:
        caption += " The count without it is an estimate."
    return Drawing("adjustment", "The full-rank adjustment", caption, figure)
