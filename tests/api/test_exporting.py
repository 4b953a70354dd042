import os
import stat
import sys
from html.parser import HTMLParser
from pathlib import Path

import docx
import numpy as np
import openpyxl
import pandas as pd
import pytest

import pandas_mh
from pandas_mh import InputError
from tests.helpers import RECORDS, records

READABLE = pytest.mark.parametrize("suffix", [".docx", ".xlsx", ".html"])
RESULT = records().mh.risk_ratio(**RECORDS)


class Page(HTMLParser):
    def __init__(self, text):
        super().__init__()
        self.rows, self.words, self.tag = [], [], None
        self.feed(text)

    def handle_starttag(self, tag, attrs):
        self.tag = tag
        if tag == "tr":
            self.rows.append([])
        elif tag in ("td", "th"):
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self.tag = None

    def handle_data(self, data):
        if self.tag in ("td", "th"):
            self.rows[-1][-1] += data
        elif self.tag in ("caption", "p"):
            self.words.append(data)


def read(path):
    """The table's rows, and the paragraphs above and below it."""
    if path.suffix == ".html":
        page = Page(path.read_text("utf-8"))
        return page.rows, page.words
    if path.suffix == ".docx":
        document = docx.Document(path)
        (table,) = document.tables
        rows = [[cell.text for cell in row.cells] for row in table.rows]
        return rows, [each.text for each in document.paragraphs]
    sheet = openpyxl.load_workbook(path).active
    assert {cell.data_type for row in sheet for cell in row if cell.value} == {"s"}
    whole = [x.min_row for x in sheet.merged_cells.ranges if x.size["columns"] == sheet.max_column]
    rows = {i: [cell or "" for cell in row] for i, row in enumerate(sheet.values, 1)}
    return [row for i, row in rows.items() if i not in whole], [rows[i][0] for i in sorted(whole)]


def cells(text):
    return [list(text.columns), *([cell.strip() for cell in row] for row in text.to_numpy())]


@READABLE
@pytest.mark.parametrize("style", ["journal", "plain"])
def test_the_file_holds_the_table_of_format_with_a_caption_and_footnotes(tmp_path, suffix, style):
    keys = {"style": style, "digits": 1, "per": 100, "arms": ("Ate", "Did not")}
    result = pandas_mh.datasets.load("oswego").mh.risk_difference(
        exposure="milk", outcome="ill", strata="sex"
    )
    result.mh.export(path := tmp_path / f"t{suffix}", "Milk & <illness>", **keys)
    rows, (caption, *footnotes) = read(path)
    assert rows == cells(result.mh.format(**keys))
    assert caption == "Milk & <illness>"
    for fact in ("Risk difference", "Mantel-Haenszel", "sex", "sparse"):
        assert fact in " ".join(footnotes)
    assert list(tmp_path.iterdir()) == [path]


@READABLE
def test_labels_stay_text(tmp_path, suffix):
    labels = [
        "[30, 50)",
        "=1+1",
        "<b>5% & $x",
        "#N/A",
        "007",
        "\u2265 5 \u00b5g \u6771",
        "a\u200cb",
    ]
    shown = dict(zip(labels, labels, strict=True)) | {"a\x01b\nc\x1bd\uffffe": "a b c d e"}
    frame = records([[10, 20, 9, 40]] * len(shown))
    result = frame.assign(s=np.array(list(shown))[frame.s]).mh.risk_ratio(**RECORDS)
    result.mh.export(path := tmp_path / f"t{suffix}", caption="=A1\x00")
    rows, words = read(path)
    assert {row[0] for row in rows} >= set(shown.values())
    assert words[0].strip() == "=A1"


@READABLE
@pytest.mark.parametrize("style", ["journal", "plain"])
def test_an_edited_table_is_written_as_it_is(tmp_path, suffix, style):
    text = RESULT.mh.format(style=style).iloc[::-1, :5].rename(columns={"S": "Site"})
    text.iloc[0, 1] = "not shown"
    text.assign(Sites=[2, 2, 1, None]).mh.export(path := tmp_path / f"t{suffix}")
    assert read(path) == (cells(text.assign(Sites=["2", "2", "1", ""])), [])


def test_labels_in_the_index_and_upper_headings_of_an_edited_table_are_kept(tmp_path):
    text = pd.DataFrame({"Ratio": ["1.5"], "P": ["0.2"]}, index=["all"]).T
    pd.concat({"Men": text, "Women": text}, axis=1).mh.export(path := tmp_path / "t.html")
    assert read(path)[0] == [
        ["", "Men", "Women"],
        ["", "all", "all"],
        ["Ratio", "1.5", "1.5"],
        ["P", "0.2", "0.2"],
    ]


@pytest.mark.parametrize(
    ("frame", "keys", "message"),
    [
        (RESULT, {"path": "t.pdf"}, r"'t.pdf'. End it in \.docx, \.xlsx, \.tex or \.html"),
        (RESULT, {"path": 3}, "not a file's name"),
        (RESULT, {"caption": 3}, "caption=3"),
        (RESULT, {"digits": -1}, "digits=-1"),
        (RESULT, {"style": "apa"}, "style='apa'"),
        (RESULT, {"caption": "x" * 2001}, "at most 2,000 characters"),
        (RESULT[:0], {}, "empty frame"),
        (RESULT.iloc[[0] * 5001], {}, "at most 5,000 rows"),
        (RESULT[["scope", "note", "estimate"]], {}, "takes a result frame"),
        (RESULT["estimate"], {}, "takes a result frame"),
        (records(), {}, "takes a result frame"),
        (RESULT.mh.format(), {"per": 100}, "already text"),
    ],
)
def test_an_error_leaves_an_existing_file_whole(tmp_path, monkeypatch, frame, keys, message):
    monkeypatch.chdir(tmp_path)
    (path := tmp_path / "t.html").write_text("old")
    with pytest.raises(InputError, match=message):
        pandas_mh.export(frame, **{"path": path} | keys)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_a_disk_that_fills_leaves_an_existing_file_whole(tmp_path, monkeypatch):
    def fill(self, content):
        self.write_text("half")
        raise OSError(28, "No space left on device")

    (path := tmp_path / "t.tex").write_text("old")
    monkeypatch.setattr(Path, "write_bytes", fill)
    with pytest.raises(OSError, match=r"cannot write .*t\.tex': No space left"):
        RESULT.mh.export(path)
    assert (list(tmp_path.iterdir()), path.read_text()) == ([path], "old")


def test_an_unwritable_path_is_named_with_a_remedy(tmp_path):
    with pytest.raises(InputError, match=r"Make the folder .*absent' first"):
        RESULT.mh.export(tmp_path / "absent" / "t.tex")
    (folder := tmp_path / "t.tex").mkdir()
    with pytest.raises(InputError, match="Choose another path"):
        RESULT.mh.export(folder)
    assert list(tmp_path.iterdir()) == [folder]


@pytest.mark.skipif(os.name != "posix", reason="links and modes")
def test_a_replaced_file_keeps_its_link_and_its_permissions(tmp_path):
    (path := tmp_path / "t.tex").touch(0o600)
    (link := tmp_path / "LINK.TEX").symlink_to(path)
    RESULT.mh.export(str(link))
    assert link.is_symlink()
    assert (stat.S_IMODE(path.stat().st_mode), r"\toprule" in path.read_text()) == (0o600, True)


@pytest.mark.parametrize(
    ("suffix", "writer", "module", "library"),
    [(".docx", "word", "docx", "python-docx"), (".xlsx", "excel", "openpyxl", "openpyxl")],
)
def test_a_missing_library_is_named(tmp_path, monkeypatch, suffix, writer, module, library):
    monkeypatch.setitem(sys.modules, module, None)
    monkeypatch.delitem(sys.modules, f"pandas_mh._present.export.{writer}", raising=False)
    with pytest.raises(ImportError, match=f"pip install {library}"):
        RESULT.mh.export(tmp_path / f"t{suffix}")
    assert list(tmp_path.iterdir()) == []
