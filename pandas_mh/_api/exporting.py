"""A result, or its table of text, as a file."""

import os
from collections.abc import Hashable
from dataclasses import replace
from typing import Literal

import pandas as pd

from pandas_mh._api import on_results
from pandas_mh._api.signatures import public
from pandas_mh._errors import InputError, show
from pandas_mh._present import footnotes, journal, reading
from pandas_mh._present.export import files
from pandas_mh._present.look import Look
from pandas_mh._present.table import Table

_MOST_ROWS = 5_000


@public
def export(
    frame: pd.DataFrame,
    path: str | os.PathLike[str],
    caption: str | None = None,
    *,
    digits: int = 2,
    style: Literal["plain", "journal"] = "journal",
    columns: Hashable = None,
    per: float | None = None,
    arms: tuple[str, str] | None = None,
) -> None:
    """Write a result's table for Word, Excel, LaTeX or a browser.

    Footnotes give the measure, the method, the adjustment and each flag, as far as the frame
    tells. Labels stay text, but line breaks and control characters become spaces.

    Parameters
    ----------
    frame : DataFrame
        A result of up to 5,000 rows. A frame that `format` made, edited or not, is written as it
        is, with no footnotes.
    path : str or path
        Its suffix chooses the kind of file: ".docx" (which needs python-docx), ".xlsx" (openpyxl),
        ".tex" or ".html". A file that exists is replaced, unless there is an error. The LaTeX is a
        table to input in a document that loads booktabs. pdfLaTeX prints Latin and Greek letters
        and common signs, and a code such as [U+6771] for a character that it lacks.
    caption : str, optional
        Stands above the table.
    digits, style, columns : optional
        As in `format`, but the default style is "journal".
    {look}

    Examples
    --------
    >>> import pathlib, tempfile
    >>> import pandas_mh
    >>> oswego = pandas_mh.datasets.load("oswego")
    >>> result = oswego.mh.risk_ratio(exposure="vanilla_ice_cream", outcome="ill", strata="sex")
    >>> with tempfile.TemporaryDirectory() as folder:
    ...     path = pathlib.Path(folder, "table.html")
    ...     result.mh.export(path, caption="Illness after the supper", arms=("Ate", "Did not"))
    ...     "<caption>Illness after the supper</caption>" in path.read_text("utf-8")
    True
    """
    target = files.checked_path(path)
    if not isinstance(caption, str | None):
        raise InputError(f"caption={show(caption)} cannot be used. Give text.")
    _check_size(frame)
    if _is_text(frame):
        if (digits, columns, per, arms) != (2, None, None, None):
            raise InputError(
                "this frame is already text, so digits=, columns=, per= and arms= cannot change "
                "it. Give them to format(), or export the result itself."
            )
        table = _as_written(frame)
    else:
        result = reading.describe(frame, "export()")
        look = Look.of(result, digits, per, arms)
        if style == "journal":
            table = journal.build(reading.without_repeats(result), look, columns)
        else:
            text = on_results.format(
                frame, digits, style=style, columns=columns, per=per, arms=arms
            )
            notes = footnotes.of_table(result, look, (x for row in result.flags for x in row))
            table = replace(_as_written(text), footnotes=notes)
    files.write(table, (caption or "").strip(), target)


def _check_size(frame: pd.DataFrame) -> None:
    if not isinstance(frame, pd.DataFrame):
        reading.kind(frame, "export()")
    if frame.empty:
        raise InputError("export() was given an empty frame. Check how its rows were chosen.")
    if len(frame) > _MOST_ROWS:
        raise InputError(
            f"export() writes at most {_MOST_ROWS:,} rows, and this frame has {len(frame):,}. "
            "Choose some with query() or head(), or save them all with to_csv()."
        )


def _is_text(frame: pd.DataFrame) -> bool:
    """An edit may have added numbers to a table of text, but records and results are mostly so."""
    is_text = [
        all(isinstance(cell, str) for cell in column.dropna()) for _, column in frame.items()
    ]
    numbers = {name for name, is_it in zip(frame.columns, is_text, strict=True) if not is_it}
    return (
        2 * sum(is_text) >= len(is_text)
        and "estimate" not in numbers
        and not reading.is_result(frame)
    )


def _as_written(frame: pd.DataFrame) -> Table:
    """Labels in the index, as after ``.T``, and upper levels of the columns are kept too."""
    levels = map(frame.index.get_level_values, range(frame.index.nlevels))
    kept = [each for each in levels if each.name is not None or each.dtype.kind not in "iu"]
    names = [*("" if each.name is None else each.name for each in kept), *frame.columns]
    words = [
        [str(part).rstrip() for part in (name if isinstance(name, tuple) else [name]) if part != ""]
        for name in names
    ]
    cells = [*(each.to_frame(index=False) for each in kept), frame.reset_index(drop=True)]
    return replace(
        Table.of_text(pd.concat(cells, axis=1, ignore_index=True)),
        headings=["".join(each[-1:]) for each in words],
        spanners=[": ".join(each[:-1]) for each in words],
        labels=max(len(kept), 1),
    )
