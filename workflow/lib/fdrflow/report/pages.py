"""Templates filled in, with every value on a page escaped."""

import re
from base64 import b64encode
from hashlib import sha256
from pathlib import Path
from typing import Any

import jinja2
import yaml
from markupsafe import Markup, escape

from fdrflow.io.atomic import write_text
from fdrflow.io.digests import digest
from fdrflow.kinds.catalogue import KINDS
from fdrflow.locations.cache import private_cache
from fdrflow.methods.catalogue import CATALOGUE
from fdrflow.prep.outcomes import outcome_of
from fdrflow.report import words
from fdrflow.report.headline import signal_groups, too_few_replicates
from fdrflow.report.wording import rewording, unit_of
from fdrflow.stages.steps import STEPS
from fdrflow.stages.steps.calibration import cannot_tell, expected_coverage

TEMPLATES = Path(__file__).parent / "templates"


def write_page(page: Path, template: str, **values: Any) -> None:
    script = (TEMPLATES / "table.js").read_text(encoding="utf-8")
    # The page's policy lets the browser run this one script, and fetch nothing.
    allowed = b64encode(sha256(script.encode()).digest()).decode()
    write_text(
        page, _environment(values).get_template(template).render(script=script, digest=allowed, **values)
    )


def prose(template: str, **values: Any) -> str:
    """Plain text in one line, however the template breaks its own."""
    text = " ".join(_environment(values).get_template(template).render(**values).split())
    return re.sub(r" ([,;.])(?= |$)", r"\1", text)


def _environment(values: dict[str, Any]) -> jinja2.Environment:
    unit = unit_of(values["summary"]) if "summary" in values else None
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(TEMPLATES),
        autoescape=jinja2.select_autoescape(["html"], default_for_string=False),
        undefined=jinja2.StrictUndefined,
        extensions=[rewording(unit)] if unit else [],
        bytecode_cache=_compiled_templates(unit),
    )
    environment.policies["json.dumps_kwargs"] = {"separators": (",", ":"), "allow_nan": False}
    environment.filters |= {
        "method": words.method_name,
        "number": words.count,
        "counted": words.counted,
        "percent": words.percent,
        "level": words.level,
        "about": words.about,
        "decimal": words.decimal,
        "joined": words.joined,
        "marked": _marked,
        "filled": _filled,
        "yaml": lambda value: yaml.safe_dump(value, sort_keys=False, allow_unicode=True),
    }
    environment.globals |= {"kinds": KINDS, "steps": STEPS, "catalogue": CATALOGUE}
    environment.globals |= {
        function.__name__: function
        for function in (
            outcome_of,
            signal_groups,
            expected_coverage,
            cannot_tell,
            too_few_replicates,
        )
    }
    return environment


def _compiled_templates(unit: str | None) -> jinja2.BytecodeCache | None:
    """Jinja notices a changed template, but not a change in how it is compiled, so the names hold that."""
    if (folder := private_cache()) is None:
        return None
    code = [Path(__file__).with_name(name).read_text(encoding="utf-8") for name in ("pages.py", "wording.py")]
    return jinja2.FileSystemBytecodeCache(
        str(folder), f"template-{digest(unit, code, jinja2.__version__)}-%s"
    )


@jinja2.pass_context
def _filled(context: jinja2.runtime.Context, sentence: str, **values: Any) -> str:
    """A description's own piece of template."""
    return context.environment.from_string(sentence).render(context.get_all() | values)


def _marked(sentence: str) -> Markup:
    """A message, escaped, with the methods that it opens with in bold and its backticks set as code."""
    opening, _, rest = sentence.partition(": ")
    if rest and {*(methods := opening.split(", "))} <= words.METHODS.keys():
        return Markup("<b>{}:</b> {}").format(words.joined([*map(words.method_name, methods)]), _marked(rest))
    return Markup(re.sub(r"`([^`]+)`", r"<code>\1</code>", str(escape(sentence))))
