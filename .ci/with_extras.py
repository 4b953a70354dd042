"""Use an installed copy with its extras, on the README's example given as the argument."""

import runpy
import sys

import dask.dataframe as dd
import docx
import numpy as np
import openpyxl
from matplotlib import pyplot

import pandas_mh.dask

assert pandas_mh.__file__.startswith(sys.prefix)
example = runpy.run_path(sys.argv[1])
result, overall = example["result"], "0.69 (0.55 to 0.87)"  # as docs/forest.png shows

pyplot.savefig("subgroups.png")
assert overall in [text.get_text() for text in pyplot.gca().texts]
assert overall in [cell.text for cell in docx.Document("subgroups.docx").tables[0].rows[1].cells]
result.mh.export("subgroups.xlsx")
assert overall in [cell.value for cell in openpyxl.load_workbook("subgroups.xlsx").active[2]]

keys = {"exposure": "rx", "exposed": "Lev+5FU", "unexposed": "Obs", "outcome": "dead"}
on_dask = dd.from_pandas(example["colon"], npartitions=3).mh.subgroups(
    **keys, time="days", factors=["sex", "nodes"], measure="hazard_ratio"
)
np.testing.assert_allclose(on_dask["estimate"], result["estimate"], rtol=1e-10)
print("The figure, the Word and Excel files and Dask agree")
