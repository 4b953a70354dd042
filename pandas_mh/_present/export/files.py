"""Choose a file's writer by its suffix, and put the file in place whole or not at all."""

import importlib
import os
import re
import shutil
import uuid
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from pandas_mh._errors import InputError, listing, show
from pandas_mh._present.table import Table

# Each suffix's module, and the library that it imports.
_WRITERS = {
    ".docx": ("word", "python-docx"),
    ".xlsx": ("excel", "openpyxl"),
    ".tex": ("latex", None),
    ".html": ("web_page", None),
}
_LONGEST_TEXT = 2_000
# Line breaks, control characters and non-characters, most of which XML cannot hold.
_UNWRITABLE = re.compile(r"[\x00-\x1f\x7f-\x9f\u2028\u2029\ud800-\udfff\ufffe\uffff]")
Render = Callable[[Table, str], bytes]


class UnwritablePath(InputError, OSError):
    """It is an OSError too, as Python would raise for that."""


def checked_path(path: object) -> Path:
    if not isinstance(path, str | os.PathLike) or "\0" in str(path):
        raise InputError(f"path={show(path)} is not a file's name. Give one, such as 'table.docx'.")
    found = Path(os.path.expanduser(path))
    if found.suffix.lower() not in _WRITERS:
        raise InputError(
            f"export() cannot tell what to write from the name {show(found.name)}. End it in "
            f"{listing(_WRITERS, last='or')}."
        )
    return found


def write(table: Table, caption: str, path: Path) -> None:
    content = _writer(path.suffix.lower())(_as_text(table), _text(caption))
    try:
        _replace(Path(os.path.realpath(path)), content)
    except OSError as error:
        remedy = "Close it in any other program, or choose another path."
        if not os.path.isdir(path.parent):
            remedy = f"Make the folder {str(path.parent)!r} first."
        elif not os.path.isfile(path):
            remedy = "Choose another path."
        reason = error.strerror or error
        raise UnwritablePath(f"export() cannot write {str(path)!r}: {reason}. {remedy}") from error


def _writer(suffix: str) -> Render:
    module, library = _WRITERS[suffix]
    try:
        render: Render = importlib.import_module(f"{__package__}.{module}").render
    except ImportError as error:
        raise ImportError(
            f"export() needs {library} for {suffix} files: pip install {library}. The extra "
            "'export' holds it too."
        ) from error
    return render


def _text(text: str) -> str:
    if len(text) > _LONGEST_TEXT:
        raise InputError(
            f"export() takes at most {_LONGEST_TEXT:,} characters in a cell or a caption, and "
            f"{show(text)} has {len(text):,}. Shorten it."
        )
    return _UNWRITABLE.sub(" ", text)


def _as_text(table: Table) -> Table:
    return replace(
        table,
        headings=list(map(_text, table.headings)),
        spanners=list(map(_text, table.spanners)),
        rows=[replace(row, cells=list(map(_text, row.cells))) for row in table.rows],
        footnotes=[_UNWRITABLE.sub(" ", each) for each in table.footnotes],
    )


def _replace(path: Path, content: bytes) -> None:
    draft = path.with_name(f".{uuid.uuid4().hex}.tmp")
    try:
        draft.write_bytes(content)
        if path.exists():
            path.open("r+b").close()  # renaming alone would replace a read-only file
            shutil.copymode(path, draft)
        draft.replace(path)
    finally:
        with suppress(OSError):
            draft.unlink()
