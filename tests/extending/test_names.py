"""Code goes by a method's or a kind's description, and not by its name."""

import ast
import re

import pytest

from fdrflow.kinds.catalogue import KINDS
from fdrflow.locations.bundled import PACKAGE, ROOT
from fdrflow.methods.catalogue import CATALOGUE

FILES = [
    ROOT / "Snakefile",
    *(
        path
        for pattern in ("py", "smk", "html", "txt", "js")
        for path in ROOT.glob(f"workflow/**/*.{pattern}")
    ),
]


def code_of(path):
    """Without comments and docstrings."""
    if path.suffix != ".py":
        return re.sub(r'(?s)""".*?"""|\{#.*?#\}|(?m:^\s*#[^\n]*)', "", path.read_text())
    tree = ast.parse(path.read_text())
    for node in ast.walk(tree):
        if isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            node.body[0] = ast.Pass()
    return ast.unparse(tree)


CODE = {path: code_of(path) for path in FILES}


@pytest.mark.parametrize("name", [name for name, method in CATALOGUE.items() if method.baseline])
def test_at_most_three_files_name_a_method_outside_its_package_scripts_and_rules(name):
    own = (
        PACKAGE / "methods" / name,
        *ROOT.glob(f"workflow/scripts/{name}*.py"),
        *ROOT.glob(f"workflow/rules/{name}.smk"),
    )
    naming = {
        path
        for path, code in CODE.items()
        if re.search(rf"(?i)(?<![a-z]){name}", code) and not any(map(path.is_relative_to, own))
    }
    assert PACKAGE / "methods" / "catalogue.py" in naming
    assert len(naming - {ROOT / "Snakefile"}) <= 3, naming  # which includes the files of rules


def test_only_the_kinds_compare_a_kind_with_a_name():
    names = "|".join(KINDS)
    comparison = re.compile(rf"""kind['"]?\]? (==|!=|in|not in) [(\[{{]?['"]({names})['"]""")
    assert comparison.search('analysis["kind"] in ("gwas", "ewas")')
    outside = [path for path in CODE if not path.is_relative_to(PACKAGE / "kinds")]
    assert not [path for path in outside if comparison.search(CODE[path])]
