"""The order of the folders in docs/architecture.md."""

import ast
import graphlib
from pathlib import Path

import pandas_mh

ROOT = Path(pandas_mh.__file__).parent
# Each may import only those before it.
ORDER = [
    *("_values", "_input", "_count", "_stats", "_stats.survey", "_stats.survival"),
    *("_stratify", "_scan", "_inference", "_present", "_present.plot", "_present.prose"),
    *("_present.document", "_present.report", "_api"),
]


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


def rank(module, otherwise):
    """The place in ORDER of the module itself, or of the nearest folder that holds it."""
    own = [i for i, name in enumerate(ORDER) if f"{module}.".startswith(f"{name}.")]
    return max(own, default=otherwise)


def test_folders_import_only_earlier_ones():
    backwards = [
        (name, other)
        for name, others in imports().items()
        for other in others
        if rank(other, -1) > rank(name, len(ORDER))
    ]
    assert backwards == []


def test_only_the_choice_knows_the_three_sources_of_inference():
    users = {name for name, others in imports().items() for x in others if "_inference.from_" in x}
    assert users == {"_inference.choice", "_inference.from_follow_up"}  # which is a kind of tables


def test_designs_and_risk_sets_do_not_know_each_other():
    for name, others in imports().items():
        folders = {each.rpartition(".")[0] for each in (name, *others)}
        assert not folders >= {"_stats.survey", "_stats.survival"}, name


def test_a_file_name_has_one_meaning():
    names = [path.name for path in ROOT.rglob("*.py") if path.name != "__init__.py"]
    assert len(names) == len(set(names))
