"""The order of the folders in docs/architecture.md."""

import ast
import graphlib
from pathlib import Path

import pandas_mh

ROOT = Path(pandas_mh.__file__).parent
# Each may import only those before it.
ORDER = ["_values", "_input", "_count", "_stats", "_stratify", "_scan", "_present", "_api"]


def imports():
    paths = {".".join(p.relative_to(ROOT).with_suffix("").parts): p for p in ROOT.rglob("*.py")}
    graph = {name: set() for name in paths}
    for name, path in paths.items():
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom):
                named = [node.module, *(f"{node.module}.{each.name}" for each in node.names)]
                graph[name] |= {each.removeprefix("pandas_mh.") for each in named} & paths.keys()
    return graph


def test_no_imports_run_in_a_circle():
    graph = imports()
    assert set(graphlib.TopologicalSorter(graph).static_order()) == set(graph)


def test_folders_import_only_earlier_ones():
    rank = {folder: i for i, folder in enumerate(ORDER)}
    backwards = [
        (name, other)
        for name, others in imports().items()
        for other in others
        if rank.get(other.split(".")[0], -1) > rank.get(name.split(".")[0], len(ORDER))
    ]
    assert backwards == []
