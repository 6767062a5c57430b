"""A digest of some code and of all that it imports from fdrflow.

Neither Snakemake nor numba follows imports, so both are given one to tell when their work is out of date.
"""

import ast
import hashlib
import os
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from threading import get_ident

from fdrflow.locations.bundled import PACKAGE, RESOURCES
from fdrflow.locations.cache import private_cache

_CACHE = private_cache()
# Data that a package's code reads, and that is part of its behaviour.
_DATA = {
    PACKAGE / "io" / "sumstats" / "__init__.py": (RESOURCES, "layouts.yaml"),
    PACKAGE / "report" / "__init__.py": (PACKAGE / "report", "**/*"),
}


@cache
def code_digest(*sources: Path | str) -> str:
    """Of files, or of modules as `name` or `name:function`. Comments, docstrings and layout do not count."""
    waiting = [
        file
        for each in sources
        for file in ([each] if isinstance(each, Path) else _files(each.partition(":")[0]))
    ]
    digests: dict[Path, bytes] = {}
    while waiting:
        file = waiting.pop()
        if file not in digests:
            digests[file], imported = _parsed(file)
            waiting += imported
    return hashlib.sha256(b"".join(sorted(digests.values()))).hexdigest()[:16]


@cache
def _parsed(file: Path) -> tuple[bytes, list[Path]]:
    own, *imported = _summary(file.read_bytes())
    folder, pattern = _DATA.get(file, (file, ""))
    found = sorted(folder.glob(pattern)) if pattern else []
    data = [path.read_bytes() for path in found if path.is_file() and path.suffix not in (".py", ".pyc")]
    return hashlib.sha256(b"".join([own.encode(), *data])).digest(), [
        each for name in imported for each in _files(name)
    ]


def _summary(source: bytes) -> list[str]:
    """The syntax tree's digest, then the names imported. Cached: the library takes a second to parse."""
    saved = _CACHE and _CACHE / f"imports-{sys.implementation.cache_tag}" / hashlib.sha256(source).hexdigest()
    if saved and saved.exists():
        return saved.read_text().split()
    tree, imported = ast.parse(source), []
    for node in _statements(tree):
        if isinstance(node, ast.Import | ast.ImportFrom):
            package = f"{node.module}." if isinstance(node, ast.ImportFrom) else ""
            imported += [package + alias.name for alias in node.names]
        elif isinstance(node, ast.Assign) and isinstance(node.value, ast.List | ast.Dict):
            # A catalogue of `module:name` counts as importing them all.
            texts = (str(each.value) for each in ast.walk(node.value) if isinstance(each, ast.Constant))
            imported += [text.partition(":")[0] for text in texts if text.startswith("fdrflow.")]
        elif isinstance(node, ast.Module | ast.ClassDef | ast.FunctionDef) and ast.get_docstring(node):
            del node.body[0]
    summary = [hashlib.sha256(ast.dump(tree).encode()).hexdigest(), *imported]
    if saved:
        with suppress(OSError):
            saved.parent.mkdir(exist_ok=True)
            (partial := saved.with_suffix(f".{os.getpid()}-{get_ident()}")).write_text(" ".join(summary))
            partial.replace(saved)
    return summary


def _statements(node: ast.AST) -> Iterator[ast.AST]:
    yield node
    for child in list(ast.iter_child_nodes(node)):
        if not isinstance(child, ast.expr):
            yield from _statements(child)


@cache
def _files(name: str) -> list[Path]:
    """Those that importing this name runs. The top `__init__` only forwards names, and holds the version."""
    if not name.startswith("fdrflow."):
        return []
    path = PACKAGE.joinpath(*name.split(".")[1:])
    own = [file for file in (path / "__init__.py", path.with_suffix(".py")) if file.is_file()]
    return _files(name.rpartition(".")[0]) + own
