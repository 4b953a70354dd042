"""Whatever a message offers runs on the input that drew it, and gives the right number."""

from pathlib import Path

import pytest

from tests.advice import on_options, on_times, on_values, sites
from tests.advice.pasting import Use, snippets

CASES = on_values.CASES | on_times.CASES | on_options.CASES
# Text that looks like an offer and is none: its file, some of its words, and why.
NO_OFFERS = [
    ("_api/hypothesis_tests.py", "so method={} cannot be used", "repeats the call"),
    ("_api/items.py", "so purify=True leaves no score", "repeats the call"),
    ("_api/planning.py", "cannot be reached with n={}", "repeats the call"),
    ("_input/conflicts.py", ": ploidy=2", "repeats the call"),
    ("_stratify/checks.py", "came from astype(str)", "names the mistake"),
]


@pytest.mark.filterwarnings("ignore:The 'convert_dates' keyword")  # offered for older pandas only
@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", CASES)
def test_each_snippet_runs_and_gives_the_right_number(name):
    case = CASES[name]
    _, message = case.run()
    offered = [each for each in dict.fromkeys(snippets(message)) if not case.is_echo(each)]
    parts = [max((p for p in case.offers if p in each), key=len, default=each) for each in offered]
    assert set(parts) == set(case.offers), message
    for snippet, part in zip(offered, parts, strict=True):
        use = case.offers[part]
        use = use if isinstance(use, Use) else Use(use)
        result, said = case.run(case.code(snippet, use, message))
        assert use.then in said if use.then else not said, f"after {snippet}: {said}"
        if use.right is None:  # the snippet is meant for other data, and must be refused here
            assert result is None
        else:
            assert (use.read or case.read)(result) == pytest.approx(use.right), snippet


def test_no_offer_in_the_source_lacks_a_case():
    unreached = sites.in_package()
    for case in CASES.values():
        with sites.lines_run() as lines:
            _, message = case.run()
        unreached = [site for site in unreached if not site.is_in(message, lines)]
    left = list(map(str, unreached))
    for path, words, _ in NO_OFFERS:
        excused = [site for site in left if site.startswith(path) and words in site]
        assert len(excused) == 1, f"{words!r} must stand for one message of {path}"
        left.remove(excused[0])
    assert not left, "Add a case that draws each of these:\n" + "\n".join(left)


@pytest.mark.parametrize(
    ("source", "is_offer"),
    [
        ("warn('Pass rare=True.')", True),
        ("warn(f'Pass {keyword}={literal(value)}.')", True),
        ("warn('Pass case=' + literal(value))", True),
        ("REMEDY = 'Use fillna(0).'", True),
        ("warn('Merge them with .str.lower().')", True),
        ("warn(f'First run df[{name}] = 0.')", True),
        ("warn(f'Did you mean {show(value)}?')", True),
        ("warn(f'per={show(per)} cannot be used. Give per= to format().')", False),
        ("def f(x: 'df[0]'):\n    'Pass rare=True.'", False),
    ],
)
def test_the_scan_tells_an_offer_from_a_name(source, is_offer):
    assert bool(sites.in_source(source, Path())) == is_offer


def test_a_snippet_ends_where_its_code_ends():
    message = "Give time=, or pass a='x. y', b=[1, 2] or c=0. If not (try d=f(1)), df['x'] = g(2)."
    assert snippets(message) == ["a='x. y', b=[1, 2]", "c=0", "d=f(1)", "df['x'] = g(2)"]
    with pytest.raises(AssertionError, match="not Python"):
        snippets("Pass exposed='Cut short... or else.")
