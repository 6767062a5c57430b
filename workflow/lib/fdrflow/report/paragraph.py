"""The methods paragraph: this run's settings as prose, with numbered references.

A method's `sentence` has its `fit` and `options`, the analysis's `config`, `cite(key)`, `changed` for the
options that it does not put into words, and `within` for "within each condition".
"""

from dataclasses import dataclass
from pathlib import PurePath
from typing import Any

import yaml

from fdrflow.locations.schemas import options_schema
from fdrflow.messages.notices import Fallback, notice_from_record, said_once
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.prep.loci import LOCUS_GAP
from fdrflow.report.pages import prose
from fdrflow.report.references import Citations


@dataclass(frozen=True)
class Paragraph:
    text: str
    references: list[str]


def methods_paragraph(summary: dict[str, Any], null: dict[str, Any], fits: dict[str, Any]) -> Paragraph:
    cite, config = Citations(), summary["config"]
    changed = {method: _changed_options(method, config.get(method, {})) for method in fits}
    notices = {name: map(notice_from_record, fit["notices"]) for name, fit in fits.items()}
    fallbacks = [(names, notice) for names, notice in said_once(notices) if isinstance(notice, Fallback)]
    text = prose(
        "paragraph.txt",
        summary=summary,
        null=null,
        fits=fits,
        changed=changed,
        fallbacks=fallbacks,
        cite=cite,
        locus_kb=LOCUS_GAP // 1000,
    )
    return Paragraph(text, cite.references)


def _changed_options(method: str, options: dict[str, Any]) -> str:
    changed = []
    for name, value in options.items():
        known = options_schema(method)["properties"].get(name, {})
        if name not in CATALOGUE[method].options_in_words and value != known.get("default"):
            shown = PurePath(value).name if "format" in known else value
            changed.append(yaml.safe_dump({name: shown}, default_flow_style=True, allow_unicode=True)[1:-2])
    return f" ({'; '.join(changed)})" if changed else ""
