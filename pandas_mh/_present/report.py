"""The report: its frames, and a short document chosen from them."""

import os
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import pandas as pd

from pandas_mh._present import count_columns, footnotes, formatting, lines, plain, reading
from pandas_mh._present.document import Document, Section
from pandas_mh._present.look import capitalized
from pandas_mh._present.prose import findings, methods, on_sample, opening
from pandas_mh._present.prose.analysis import MOST_STRATA, MOST_WITH_STRATA, Analysis, Results

_MOST_POOLED = 30


@dataclass(frozen=True, eq=False, repr=False)
class Report:
    """The result of `report`. Print it, show it in a notebook, or call `to_html`.

    Attributes
    ----------
    estimates : DataFrame
        Stratum, crude and pooled rows of each measure that the design allows, the leading one
        first. A sparse analysis ends with a pooled row whose ``method`` is "exact".
    tests : DataFrame
        The test of association, the leading measure's test of homogeneity and, on sparse data,
        the exact test.
    confounding : DataFrame
        As from `confounding`, for the leading measure.
    verdicts : DataFrame
        A row per analysis. ``homogeneity`` is "differ", "no evidence" or "untested".
        ``confounding`` is "confounded", "inconclusive", "chance imbalance" (in a trial),
        "little change" or "untested".
    findings : list of str
        The conclusions, and then who was analysed, in plain sentences.
    methods : str
        A paragraph for a paper, and then its references, which are second-hand: check them
        before you submit. It is empty in a report that was stored before version 0.3.

    Examples
    --------
    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> result = oswego.mh.report(
    ...     exposure="vanilla_ice_cream", outcome="ill", strata="sex", design="cohort"
    ... )
    >>> result.estimates["measure"].unique().tolist()
    ['risk_ratio', 'odds_ratio', 'risk_difference']
    """

    estimates: pd.DataFrame
    tests: pd.DataFrame
    confounding: pd.DataFrame
    verdicts: pd.DataFrame
    findings: list[str]
    _document: Document
    methods: str = ""

    def to_html(self, path: str | os.PathLike[str] | None = None) -> str:
        """Make one self-contained page, with the forest plot if matplotlib is installed.

        Parameters
        ----------
        path : str or path, optional
            Also write the page to this file.

        Returns
        -------
        str

        Examples
        --------
        >>> import pandas_mh
        >>> oswego = pandas_mh.datasets.load("oswego")
        >>> result = oswego.mh.report(exposure="jello", outcome="ill", design="cohort")
        >>> result.to_html()[:15]
        '<!DOCTYPE html>'
        """
        page = self._document.page()
        if path is not None:
            Path(path).write_text(page, encoding="utf-8")
        return page

    def __repr__(self) -> str:
        return self._document.text()

    def _repr_html_(self) -> str:
        return self._document.fragment()


def assemble(results: Results) -> Report:
    shown = [Analysis(results, int(position)) for position in results.foremost(_MOST_POOLED)]
    described = shown[: findings.MOST_DESCRIBED]
    conclusions = findings.conclusions(results, described)
    sample = on_sample.sentences(results, described)
    study = results.labels, results.request, results.lead, results.arms
    subject = opening.sentence(*study, list(shown[0].keys))
    paragraph, *references = methods.paragraphs(results, described, opening.sentence(*study, []))
    sections = [
        Section("Findings", conclusions),
        Section("Who was analysed", sample),
        _leading(results, shown),
        _others(results, described),
        _tests(results, described),
        Section("Methods", paragraphs=(paragraph,)),
        Section("References", references),
    ]
    document = Document(
        "Stratified analysis",
        f"{subject} The figures describe association only.",
        [
            section
            for section in sections
            if section.sentences or section.paragraphs or len(section.table) > 1
        ],
    )
    parts = (results.estimates, results.tests, results.confounding, results.verdicts)
    estimates, tests, confounding, verdicts = (part.frame for part in parts)
    text = "\n".join([paragraph, "", "References", *references])
    return Report(estimates, tests, confounding, verdicts, conclusions + sample, document, text)


def _section(heading: str, table: list[list[str]], **others: Any) -> Section:
    """A section whose table has lost its empty columns."""
    rows = [row for row in table[1:] if len(row) > 1]
    kept = [i for i in range(len(table[0])) if i == 0 or any(row[i] for row in rows)]
    table = [[row[i] for i in kept] if len(row) > 1 else row for row in table]
    return Section(heading, table=table if len(kept) > 1 else [], **others)


def _leading(results: Results, shown: list[Analysis]) -> Section:
    total, aside, pieces = len(results.verdicts.frame), "", []
    for each in shown:
        if len(each.strata) > MOST_STRATA:
            aside = f"Only {MOST_STRATA} strata are listed, informative and large ones first; "
            aside = "The small sets are not listed; " if each.is_small_sets else aside
        summaries = each.leading.iloc[-2 if total <= MOST_WITH_STRATA else -1 :]
        pieces += [each.listed, summaries, each.remedy]
    if total > MOST_WITH_STRATA:
        aside = f"These are the pooled rows of {len(shown)} of {total:,} analyses; "
    frame = pd.concat([piece for piece in pieces if len(piece)])
    frame.attrs = results.estimates.frame.attrs

    look, name = results.look, capitalized(results.name(results.lead.name))
    # Flags have a column of their own here, so the labels need not repeat them.
    unflagged = reading.describe(frame.drop(columns="note"), "report()")
    title, arranged = lines.arrange(unflagged, look)
    arms = count_columns.columns(unflagged, look, shares=True)
    columns = [(heading, cells) for heading, _, cells in arms] + [
        (f"Estimate ({look.limits})", formatting.intervals(frame, look, even=True)),
        ("Weight", list(map(formatting.percent, reading.numbers(frame, "weight")))),
        ("Note", reading.words(frame, "note")),
    ]
    rows = [
        [line.label] + ([] if line.row is None else [cells[line.row] for _, cells in columns])
        for line in arranged
    ]
    # An arm's name, such as "Each level", suits a heading but not a sentence.
    names = ("counted alleles", "others") if results.request.ploidy == 2 else None
    holds = count_columns.columns(unflagged, replace(look, arms=names), shares=True)[0][1]
    aside = f"Counts are {holds}. " + (aside and f"{aside}the estimates frame has every row. ")
    if contrast := lines.compared(results.verdicts.frame):
        aside += f"Contrast: {contrast}. "
    aside += " ".join(footnotes.weights(unflagged))
    table = [[title, *(heading for heading, _ in columns)], *rows]
    return _section(
        look.with_unit(name, results.lead.name), table, aside=aside.strip(), plot=frame, look=look
    )


def _others(results: Results, described: list[Analysis]) -> Section:
    look = results.look
    table = [["Measure", "Crude", f"Pooled ({look.limits})", "Homogeneity p", "Note"]]
    for each in described:
        rest = each.rows[each.rows["measure"] != results.lead.name]
        crude = rest[rest["scope"] == "crude"]
        crudes = dict(zip(crude["measure"], formatting.intervals(crude, look), strict=True))
        pooled = rest[rest["scope"] == "pooled"]
        table += [[each.title]] * bool(each.title and len(pooled))
        intervals = formatting.intervals(pooled, look)
        for (_, row), interval in zip(pooled.iterrows(), intervals, strict=True):
            exact, name = row["method"] == "exact", capitalized(results.name(row["measure"]))
            name = look.with_unit(name, row["measure"])
            own = "" if exact else crudes[row["measure"]].partition(" ")[0]
            p = formatting.p_value(row["p_homogeneity"])
            table.append([name + ", exact" * exact, own, interval, p, row["note"]])
    return _section("Other estimates", table)


def _tests(results: Results, described: list[Analysis]) -> Section:
    table = [["Test", "F" if results.request.sampling else "Statistic", "df", "p", "Note"]]
    for each in described:
        table += [[each.title]] * bool(each.title)
        text = plain.table(reading.describe(each.tests, "report()", ["tests"]), results.look)
        if "df_design" in each.tests:  # an F has two numbers of degrees of freedom
            second = map(formatting.whole, each.tests["df_design"])
            text["df"] = [x and f"{x}, {y}" for x, y in zip(text["df"], second, strict=True)]
        rows = text[["test", "statistic", "df", "p_value", "note"]].to_numpy().tolist()
        for question, row in zip(("Association", "Homogeneity", "Association"), rows, strict=False):
            table.append([f"{question} ({row[0]})", *row[1:]])
    aside = (
        "The exact test here sums the outcomes that are no likelier than the observed one. The "
        "findings quote the p-value that goes with the exact limits, which can be larger."
    )
    return _section("Tests", table, aside=aside * any(x.exact is not None for x in described))
