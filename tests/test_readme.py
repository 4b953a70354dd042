import inspect
import re
from pathlib import Path

import pandas_mh


def test_the_table_leads_to_every_public_call():
    text = (Path(__file__).parents[1] / "README.md").read_text("utf-8")
    table = "".join(line for line in text.splitlines() if line.startswith("|"))
    calls = {name for name, _ in inspect.getmembers(pandas_mh, inspect.isfunction)}
    assert calls - set(re.findall(r"`(\w+)`", table)) == set()
