"""Take a message's advice as its reader would: find each snippet, paste it and run again."""

import ast
import io
import re
from dataclasses import dataclass, field
from unittest import mock

import numpy as np
import pandas as pd

import pandas_mh
from pandas_mh._errors import gathered_warnings

_START = re.compile(
    r"""(?<=Did\ you\ mean\ ).
    | (?<![\w.'"])(
        (?!closed=|tz=)\w+=[^\s,.;:)]                   # keyword=value
        | (?!Interval|Time|Period|datetime)  # these only open the repr of a value that was found
          [\w.]*\w\((?!\)|\w+=\))        # a call with arguments
        | (d|df|ddf)(\[|\.\w|\ =\ )      # code on the frame
        | \.[a-z_]+[.(]                  # methods to append
    )""",
    re.VERBOSE,
)
_GOES_ON = re.compile(r", \w+=[^\s,.;:)]| = ")
_KEYWORDS = re.compile(r"\w+=")


def _parses(code):
    try:
        ast.parse(f"f({code})" if _KEYWORDS.match(code) else "x" * code.startswith(".") + code)
    except SyntaxError:
        return False
    return True


def snippets(message):
    """Each snippet, which ends at the first word after which it is whole."""
    found, at = [], 0
    while start := _START.search(message, at):
        rest = message[start.start() :]
        ends = (each.start() for each in re.finditer(r"(?<!,)(?=[.,;:?)]*(\s|$))", rest))
        whole = (n for n in ends if n and _parses(rest[:n]) and not _GOES_ON.match(rest, n))
        length = next(whole, 0)
        assert length, f"this is not Python: {rest}"
        found.append(rest[:length])
        at = start.start() + length
    return found


def estimate(result):
    return result["estimate"].iloc[-1]


@dataclass(frozen=True)
class Use:
    """What a snippet must give, and what the sentence around it says to do with it."""

    right: object
    how: str = ""  # code with {} for the snippet, which may change df, call and keywords
    then: str = ""  # words of the one message that may follow
    read: object = None


@dataclass(frozen=True)
class Case:
    """A call that draws advice, and for part of each snippet, the right number or a ``Use``.

    Unless a ``Use`` says how, keywords join the call, and an assignment runs before it.
    """

    df: object
    call: str
    keywords: dict
    offers: dict
    read: object = estimate  # takes the number from a result
    names: dict = field(default_factory=dict)  # what else the user has at hand
    limit: tuple = ()  # a limit's name, and a value that small data can pass

    def run(self, code=""):
        """Run the code and then the call. Gives the result, and all that was said."""
        df = None if self.df is None else self.df.copy()
        names = {"pd": pd, "np": np, "io": io, "df": df, "call": self.call, **self.names}
        names["keywords"] = dict(self.keywords)
        exec(code, names)
        owner = pandas_mh if names["df"] is None else names["df"].mh
        limit = mock.patch(*self.limit) if self.limit else mock.MagicMock()
        with gathered_warnings() as said, limit:
            try:
                result = getattr(owner, names["call"])(**names["keywords"])
            except (pandas_mh.InputError, TypeError) as error:  # a wrong keyword is a TypeError
                return None, str(error)
        return result, "\n".join([*said, *getattr(result, "findings", [])])

    def is_echo(self, snippet):
        return any(snippet == f"{name}={value!r}" for name, value in self.keywords.items())

    def code(self, snippet, use, message):
        if use.how:
            return use.how.replace("{}", snippet)
        if f"Did you mean {snippet}?" in message:
            snippet = _KEYWORDS.search(message)[0] + snippet
        return f"keywords.update({snippet})" if _KEYWORDS.match(snippet) else snippet
