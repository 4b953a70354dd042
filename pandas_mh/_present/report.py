"""The report: its frames, and a short document chosen from them."""

import os
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from pandas_mh._errors import counted
from pandas_mh._present import findings, formatting, lines, reading
from pandas_mh._present.analysis import Analysis, Results
from pandas_mh._present.document import Document, Section

_MOST_STRATA = 20  # listed for one analysis
_MOST_WITH_STRATA = 4  # analyses; more get a pooled line each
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
        ``confounding`` is "confounded" ("chance imbalance" in a trial), "little change",
        "inconclusive" or "untested".
    findings : list of str
        The conclusions, and then who was analysed, in plain sentences.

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
    conclusions, sample = (
        findings.conclusions(results, described),
        findings.sample(results, described),
    )
    # Not nunique, which merges some different text before pandas 3.1.
    comparisons = counted(len(set(results.verdicts.frame["contrast"].dropna())), "comparison")
    subject = lines.shared_contrast(results.verdicts.frame) or comparisons
    sections = [
        Section("Findings", conclusions),
        Section("Who was analysed", sample),
        _leading(results, shown),
        _others(results, described),
        _tests(results, described),
    ]
    document = Document(
        "Stratified analysis",
        f"{subject}. Design: {results.request.design}. The figures describe association only.",
        [section for section in sections if section.sentences or len(section.table) > 1],
    )
    parts = (results.estimates, results.tests, results.confounding, results.verdicts)
    estimates, tests, confounding, verdicts = (part.frame for part in parts)
    return Report(estimates, tests, confounding, verdicts, conclusions + sample, document)


def _limits(results: Results) -> str:
    return f"Estimate ({100 * results.level:.10g}% CI)"


def _leading(results: Results, shown: list[Analysis]) -> Section:
    total, aside, pieces = len(results.verdicts.frame), "", []
    for each in shown:
        strata = each.strata if each.keys and total <= _MOST_WITH_STRATA else each.strata.iloc[:0]
        if len(strata) > _MOST_STRATA:
            heaviest = np.argsort(-np.nan_to_num(strata["weight"].to_numpy()), kind="stable")
            strata = strata.iloc[np.sort(heaviest[: 0 if each.is_small_sets else _MOST_STRATA])]
            aside = f"Only the {_MOST_STRATA} heaviest strata are listed; "
            aside = "The small sets are not listed; " if each.is_small_sets else aside
        summaries = each.leading.iloc[-2 if total <= _MOST_WITH_STRATA else -1 :]
        pieces += [strata, summaries, each.remedy]
    if total > _MOST_WITH_STRATA:
        aside = f"These are the pooled rows of {len(shown)} of {total:,} analyses; "
    frame = pd.concat([piece for piece in pieces if len(piece)])

    title, arranged = lines.arrange(frame.drop(columns="note"))  # which has a column here
    columns = {
        "Exposed": formatting.fractions(frame, "exposed"),
        "Unexposed": formatting.fractions(frame, "unexposed"),
        _limits(results): formatting.intervals(frame),
        "Weight": list(map(formatting.percent, reading.numbers(frame, "weight"))),
        "Note": reading.words(frame, "note"),
    }
    columns = {name: cells for name, cells in columns.items() if any(cells) or name == "Note"}
    rows = [
        [line.label] + ([] if line.row is None else [cells[line.row] for cells in columns.values()])
        for line in arranged
    ]
    unit = "follow-up time" if results.lead.timed else "total"
    aside = f"Arms are cases/{unit}. " + (aside and f"{aside}the estimates frame has every row.")
    heading = results.name(results.lead.name).capitalize()
    return Section(heading, table=[[title, *columns], *rows], aside=aside.strip(), plot=frame)


def _others(results: Results, described: list[Analysis]) -> Section:
    pooled_limits = _limits(results).replace("Estimate", "Pooled")
    table = [["Measure", "Crude", pooled_limits, "Homogeneity p", "Note"]]
    for each in described:
        rest = each.rows[each.rows["measure"] != results.lead.name]
        crude = rest[rest["scope"] == "crude"]
        crudes = dict(zip(crude["measure"], formatting.intervals(crude), strict=True))
        pooled = rest[rest["scope"] == "pooled"]
        table += [[each.title]] * bool(each.title and len(pooled))
        for (_, row), interval in zip(pooled.iterrows(), formatting.intervals(pooled), strict=True):
            exact, name = row["method"] == "exact", results.name(row["measure"]).capitalize()
            own = "" if exact else crudes[row["measure"]].partition(" ")[0]
            p = formatting.p_value(row["p_homogeneity"])
            table.append([name + ", exact" * exact, own, interval, p, row["note"]])
    return Section("Other estimates", table=table)


def _tests(results: Results, described: list[Analysis]) -> Section:
    table = [["Test", "Statistic", "df", "p", "Note"]]
    for each in described:
        table += [[each.title]] * bool(each.title)
        text = formatting.table(each.tests, "tests", 2)
        for question, (_, row) in zip(
            ("Association", "Homogeneity", "Association"), text.iterrows(), strict=False
        ):
            table.append(
                [f"{question} ({row['test']})", *row[["statistic", "df", "p_value", "note"]]]
            )
    return Section("Tests", table=table)
