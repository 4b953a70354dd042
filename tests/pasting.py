"""Take a message's advice as its reader would: by pasting it."""

import re

import numpy as np
import pandas as pd

from pandas_mh import InputError
from pandas_mh._errors import gathered_warnings


def warned(call):
    """The text of a call's refusal, or of its warnings."""
    with gathered_warnings() as messages:
        try:
            call()
        except InputError as error:
            return str(error)
    return " ".join(messages)


def keywords_in(message, df=None):
    """The keywords after a message's first "pass", but for a hint to change the layout."""
    code = re.search(r"[Pp]ass (?!events=)(\w+=.*?)(\.$|\. | or, )", message)[1]
    return eval(f"dict({code})", {"np": np, "pd": pd, "df": df})
