"""Small published data sets, for examples and teaching, and the standard populations."""

from importlib import resources as _resources

import pandas as pd

from pandas_mh import _errors
from pandas_mh.datasets._standards import standard_population

__all__ = ["load", "names", "standard_population"]

_SOURCES = {
    "bcg": "Colditz et al. (1994), JAMA 271:698; as distributed with the R package metadat.",
    "berkeley": "Bickel, Hammel and O'Connell (1975), Science 187:398; as distributed with R.",
    "british_doctors": "Doll and Hill (1966), National Cancer Institute Monograph 19:205; as "
    "distributed with the R package boot.",
    "esoph": "Breslow and Day (1980), Statistical Methods in Cancer Research, vol. 1; as "
    "distributed with R.",
    "oswego": "CDC Epidemic Intelligence Service case study; as distributed with the R package "
    "epitools.",
}
_ORDERED = ("age_group", "alcohol", "tobacco")  # their files list the levels in order


def names() -> list[str]:
    """List the data sets that `load` knows.

    Returns
    -------
    list of str

    Examples
    --------
    >>> import pandas_mh
    >>> pandas_mh.datasets.names()
    ['bcg', 'berkeley', 'british_doctors', 'esoph', 'oswego']
    """
    return list(_SOURCES)


def load(name: str) -> pd.DataFrame:
    """Load a data set.

    Parameters
    ----------
    name : str
        "bcg"
            A row per trial of BCG vaccine against tuberculosis. Colditz et al. (1994).
        "berkeley"
            Applicants to six graduate departments in 1973, by gender and admission. Bickel,
            Hammel and O'Connell (1975).
        "british_doctors"
            Coronary deaths and person-years, by age and smoking. Doll and Hill (1966).
        "esoph"
            Oesophageal cancer cases and controls, by age and by grams a day of alcohol and of
            tobacco. Breslow and Day (1980).
        "oswego"
            A row per guest at a church supper that was followed by gastroenteritis. CDC
            Epidemic Intelligence Service.

    Returns
    -------
    DataFrame
        A fresh copy, with its citation in ``attrs["source"]``. The citations are second-hand,
        from the R packages that distribute the data.

    Examples
    --------
    >>> import pandas_mh
    >>> pandas_mh.datasets.load("berkeley").head(2)
      department gender  admitted  applicants
    0          A   male      True         512
    1          A   male     False         313
    """
    _errors.check_choice("name", name, _SOURCES)
    with (_resources.files(__name__) / f"{name}.csv").open(encoding="utf-8") as file:
        frame = pd.read_csv(file)
    for column in frame.columns.intersection(list(_ORDERED)):
        frame[column] = pd.Categorical(frame[column], frame[column].unique(), ordered=True)
    frame.attrs["source"] = _SOURCES[name]
    return frame
