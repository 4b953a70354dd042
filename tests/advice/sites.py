"""Find each piece of text in the package's source that offers something to paste."""

import ast
import re
import sys
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import pandas_mh

PACKAGE = Path(pandas_mh.__file__).parent
# Their text is HTML, CSS or LaTeX. The errors of export() are in files.py.
MARKUP = ("_present/document.py", "_present/export/latex", "_present/export/web_page.py")
FIELD, ECHO = "\0", "\1"  # stand for the fields of an f-string; show() echoes what the user gave
# A bare keyword=, function() or function(keyword=) is a name in a sentence, and no snippet.
OFFER = re.compile(
    r"""[\w\0]=[\w\0'"\[({*-]             # keyword=value
    | \w\((?!\)|\w+=\))                   # a call with arguments
    | (?<![\w.])(d|df|ddf)(\[|\.\w)       # code on the frame
    | (?<!\S)\.[a-z_]+[.(]                # methods to append
    | Did\ you\ mean""",
    re.VERBOSE,
)
_SUBJECT = re.compile(r"^\w+=\S+ (?=[a-z])(?!or |and )")  # as in "ploidy=2 counts alleles"


@dataclass(frozen=True)
class Site:
    path: Path
    lines: range
    text: str
    is_constant: bool  # made on import, so no call runs its lines

    def __str__(self):
        text = re.sub("[\0\1]", "{}", self.text)
        return f"{self.path.relative_to(PACKAGE).as_posix()}: {text}"

    def is_in(self, message, lines_run):
        pattern = ".*".join(map(re.escape, re.split("[\0\1]", self.text.strip())))
        has_run = self.is_constant or any((str(self.path), n) in lines_run for n in self.lines)
        return has_run and bool(re.search(pattern, message))


def _text(part):
    if isinstance(part, ast.Constant):
        return part.value
    return ECHO if ast.unparse(part.value).startswith("show(") else FIELD


def _is_regex(call):
    owner = getattr(getattr(call.func, "value", None), "id", "")
    return owner == "re" or any(keyword.arg == "regex" for keyword in call.keywords)


def _strings(node, is_constant=True):
    """Each string and f-string, but for docstrings, annotations and regular expressions."""
    if isinstance(node, ast.Expr) and isinstance(node.value, ast.Constant):
        return
    if isinstance(node, ast.Call) and _is_regex(node):
        return
    children = [
        child
        for field, value in ast.iter_fields(node)
        if field not in ("annotation", "returns")
        for child in (value if isinstance(value, list) else [value])
        if isinstance(child, ast.AST)
    ]
    if isinstance(node, ast.BinOp) and str(getattr(node.left, "value", "")).endswith("="):
        yield node, node.left.value + FIELD, is_constant
    elif isinstance(node, ast.JoinedStr):
        yield node, "".join(map(_text, children)), is_constant
        children = [child for child in children if not isinstance(child, ast.Constant)]
    elif isinstance(node, ast.Constant) and isinstance(node.value, str):
        yield node, node.value, is_constant
    for child in children:
        yield from _strings(child, is_constant and not isinstance(node, ast.FunctionDef))


def in_source(source, path):
    return [
        Site(path, range(node.lineno, node.end_lineno + 1), text, is_constant)
        for node, text, is_constant in _strings(ast.parse(source))
        if OFFER.search(_SUBJECT.sub("", text))
    ]


def in_package():
    paths = sorted(PACKAGE.rglob("*.py"))
    paths = [path for path in paths if not path.relative_to(PACKAGE).as_posix().startswith(MARKUP)]
    return [site for path in paths for site in in_source(path.read_text("utf-8"), path)]


@contextmanager
def lines_run():
    """Collect the package's lines as they run, since two messages may have the same words."""
    lines, package, before = set(), str(PACKAGE), sys.gettrace()

    def on_line(frame, event, argument):
        lines.add((frame.f_code.co_filename, frame.f_lineno))
        return on_line

    sys.settrace(
        lambda frame, *_: on_line if frame.f_code.co_filename.startswith(package) else None
    )
    try:
        yield lines
    finally:
        sys.settrace(before)
