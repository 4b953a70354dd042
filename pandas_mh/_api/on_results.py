"""What can be done with a result frame."""

from collections.abc import Hashable
from typing import TYPE_CHECKING, Literal

import numpy as np
import pandas as pd

from pandas_mh._api.signatures import public
from pandas_mh._errors import InputError, check_choice
from pandas_mh._present import journal, plain, reading
from pandas_mh._present.look import Look
from pandas_mh._stats import multiplicity

if TYPE_CHECKING:
    from matplotlib.axes import Axes

# homogeneity_test may choose another form of its test for each analysis, and adjust_p must count
# them as one family. The last three names are in results that version 0.1 saved.
_FAMILIES = {
    "pearson-weighted": "tarone",
    "conditional": "tarone",
    "tarone-small-strata": "tarone",
    "breslow-day-calibrated": "tarone",
    "score": "wald",
}


@public
def forest(
    frame: pd.DataFrame,
    ax: "Axes | None" = None,
    *,
    title: str | None = None,
    better: Literal["higher", "lower"] | None = None,
    xlim: tuple[float, float] | None = None,
    per: float | None = None,
    arms: tuple[str, str] | None = None,
) -> "Axes":
    """Draw estimates as a forest plot. This needs matplotlib.

    Strata are squares with an area by weight, crude estimates open circles, and pooled ones
    diamonds. Subgroups and the levels of risk factors are squares under their factor's heading.
    An arrow marks a limit that is infinite or off the scale. A flagged row gets a mark, which a
    footnote explains.

    Parameters
    ----------
    frame : DataFrame
        Up to 150 rows of estimates.
    ax : matplotlib Axes, optional
        Draw within its space, text included. By default a figure of the right size is made.
    title : str, optional
        In place of the line that says what was compared.
    better : {"higher", "lower"}, optional
        Label each side of the null line with the arm that it favours: "higher" if the outcome is
        good, such as cure, and "lower" if it is bad.
    xlim : (float, float), optional
        The ends of the axis, in the units that it shows. By default it holds every estimate.
    {look}

    Returns
    -------
    matplotlib Axes

    Examples
    --------
    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> result = oswego.mh.risk_ratio(exposure="vanilla_ice_cream", outcome="ill", strata="sex")
    >>> result.mh.forest().get_xlabel()
    'Risk ratio (log scale)'
    """
    result = reading.without_repeats(reading.describe(frame, "forest()", ["estimates"]))
    look = Look.of(result, 2, per, arms)
    if better is not None:
        check_choice("better", better, ("higher", "lower"))
    try:
        from pandas_mh._present.plot.forest import Forest
    except ImportError as error:
        raise ImportError("forest() needs matplotlib: pip install matplotlib.") from error
    plot = Forest(result, look, "" if title is None else str(title).strip(), better, xlim)
    if ax is not None:
        return plot.draw_within(ax)
    from matplotlib import pyplot

    return plot.draw_on_figure(pyplot.figure(figsize=plot.inches, layout="none"))


@public
def format(
    frame: pd.DataFrame,
    digits: int = 2,
    *,
    style: Literal["plain", "journal"] = "plain",
    columns: Hashable = None,
    per: float | None = None,
    arms: tuple[str, str] | None = None,
) -> pd.DataFrame:
    """Turn a result into text for a paper.

    Parameters
    ----------
    frame : DataFrame
        The result of any analysis.
    digits : int, default 2
        Decimals of estimates and statistics. A small risk or difference keeps two significant
        digits, and a limit gets more decimals where it would round to its estimate.
    style : {"plain", "journal"}, default "plain"
        "plain" keeps the result's columns. "journal" is the table as a paper prints it, with
        headings in words, each arm's risk or rate, and only the columns that say something.
        There, the factors of `subgroups` and `risk_factors` head their indented levels.
    columns : label, optional
        A key whose values go across the page of a journal table, as sex does beside cancer sites.
    {look}

    Returns
    -------
    DataFrame
        Of text, with each arm's cases over its total as ``exposed`` and ``unexposed``, and the
        limits inside ``estimate``.

    Examples
    --------
    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> result = oswego.mh.risk_ratio(exposure="vanilla_ice_cream", outcome="ill", scope="crude")
    >>> result.mh.format()[["exposed", "unexposed", "estimate", "p_value"]]
      exposed unexposed              estimate p_value
    0   43/54      3/21  5.57 (1.94 to 16.03)  <0.001
    >>> result.mh.format(style="journal", arms=("Ate", "Did not")).T
                                                  0
    Ate, cases/total (%)              43/54 (79.6%)
    Did not, cases/total (%)           3/21 (14.3%)
    Risk ratio (95% CI)        5.57 (1.94 to 16.03)
    P value                                  <0.001
    """
    check_choice("style", style, ("plain", "journal"))
    result = reading.describe(frame, "format()")
    look = Look.of(result, digits, per, arms)
    if style == "journal":
        return journal.build(result, look, columns).to_frame()
    if columns is not None:
        raise InputError("columns= lays out a journal table. Add style='journal'.")
    return plain.table(result, look)


@public
def adjust_p(
    frame: pd.DataFrame, method: Literal["holm", "bonferroni", "fdr"] = "holm"
) -> pd.DataFrame:
    """Adjust p-values for their number: over each measure's pooled rows, or each test's rows.

    Parameters
    ----------
    frame : DataFrame
        Estimates or tests. Rows with no p-value do not count, nor do rows that were filtered out:
        adjust first, and pick the top hits afterwards.
    method : {"holm", "bonferroni", "fdr"}, default "holm"
        "fdr" is Benjamini and Hochberg's false discovery rate.

    Returns
    -------
    DataFrame
        A copy with ``p_adjusted``, which is empty on stratum and crude rows.

    Examples
    --------
    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> scan = oswego.mh.cmh_test(exposure=["vanilla_ice_cream", "jello", "milk"], outcome="ill")
    >>> scan.mh.adjust_p()[["exposure", "p_value", "p_adjusted"]].round(2)
                exposure  p_value  p_adjusted
    0  vanilla_ice_cream     0.00        0.00
    1              jello     0.33        0.67
    2               milk     0.63        0.67
    """
    check_choice("method", method, multiplicity.METHODS)
    kind = reading.kind(frame, "adjust_p()", ["estimates", "tests"])
    p = reading.numbers(frame, "p_value")
    families = np.array([_FAMILIES.get(name, name) for name in reading.words(frame, "test")])
    counts = ~np.isnan(p)
    if kind == "estimates":
        scopes = np.array(reading.words(frame, "scope"))  # empty on any test rows stacked below
        if len(frame) and not ("pooled" in scopes and "p_value" in frame):
            raise InputError("adjust_p() needs the p_value of pooled rows. Keep scope='pooled'.")
        families = np.where(scopes == "", families, reading.words(frame, "measure"))
        counts &= np.isin(scopes, ["pooled", ""])
    adjusted = np.full(len(p), np.nan)
    for family in np.unique(families[counts]):
        members = counts & (families == family)
        adjusted[members] = multiplicity.adjust(p[members], method)
    result = frame.assign(p_adjusted=adjusted)
    result.attrs = frame.attrs | {"p_adjusted": method}
    return result
