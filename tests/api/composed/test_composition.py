import dask
import dask.dataframe as dd
import numpy as np
import pandas as pd
import pytest

import pandas_mh.dask
from pandas_mh import DataWarning, InputError
from tests.api.composed.cohorts import DESIGN, TIMED, cohort
from tests.helpers import through_csv

LISTS = {"subgroups": "factors", "risk_factors": "exposure", "compare_adjustments": "candidates"}
EACH_CALL = pytest.mark.parametrize("call", LISTS)


def run(call, frame, columns, **keys):
    keys = {"exposure": "x", "outcome": "y", "measure": "risk_ratio", LISTS[call]: columns} | keys
    return getattr(pandas_mh, call)(frame, **keys)


@EACH_CALL
@pytest.mark.parametrize("keys", [DESIGN, TIMED | {"measure": "hazard_ratio"}])
def test_dask_gives_the_same_frame(call, keys):
    frame, keys = cohort(10), keys | {"strata": "s", "missing": "drop"}
    with dask.config.set(scheduler="synchronous"):
        found = run(call, dd.from_pandas(frame, npartitions=2), ["dose"], **keys)
    pd.testing.assert_frame_equal(found, run(call, frame, ["dose"], **keys), rtol=1e-10)


@EACH_CALL
def test_everything_is_said_in_one_warning_at_the_line_of_the_call(call):
    frame = cohort(11).assign(other=lambda d: d.s.where(d.t > 2))
    frame["site"] = np.where(frame.t % 2, "North", "north")
    with pytest.warns(DataWarning) as caught:
        run(call, frame, ["dose", "other"], strata="site", confidence_level=0.05)
    (warning,) = caught
    gaps = [f"'{name}' in {frame[name].isna().sum()} rows" for name in ("dose", "other")]
    for part in (*gaps, "letter case", "very narrow limits", "missing='drop'"):
        assert str(warning.message).count(part) == 1
    assert "for '" not in str(warning.message)
    assert warning.filename == __file__


def test_a_warning_names_the_factor_that_it_comes_from():
    frame = cohort(12).assign(y=lambda d: d.y & (d.x | (d.t > 3)), early=lambda d: d.t <= 3)
    with pytest.warns(DataWarning, match="^for 'early' in factors=: strata corrected"):
        run("subgroups", frame, ["s", "early"], method="inverse-variance")


@EACH_CALL
@pytest.mark.parametrize(
    ("columns", "keys", "message"),
    [
        (["s", "doze"], {}, "^{}='doze' is not a column.* Did you mean 'dose'"),
        (["s", "y"], {}, "'y' is given as outcome= and {}="),
        (["s", "dose"], {"missing": "raise"}, "missing: 'dose' in"),
        (["s", "empty"], {}, "no rows are left.* 'empty'"),
        (["s", "s"], {}, "{}= has two columns named 's'"),
        ([], {}, "{}= is (an )?empty"),
        (["s"], {"by": "sex"}, "by= cannot be used here"),
        (["s"], {"outcome": ["y"]}, "outcome= takes one column"),
        (["s"], {"measure": "smr"}, "measure='smr' is not available"),
        (["s"], {"method": "peto"}, "^method='peto' is not available"),
        (["s"], {"design": "case-control"}, "cannot give a risk_ratio"),
    ],
)
def test_errors_name_what_is_at_fault(call, columns, keys, message):
    with pytest.raises(InputError, match=message.format(LISTS[call])):
        run(call, cohort(13, 50).assign(empty=np.nan), columns, **keys)


@pytest.mark.parametrize("call", ["subgroups", "compare_adjustments"])
def test_a_call_that_refuses_reference_does_not_advise_it(call):
    with pytest.raises(InputError, match="Name the two arms"):
        run(call, cohort(14), ["s"], exposure="region", reference=0)
    with pytest.raises(InputError, match="cannot tell which value") as caught:
        run(call, cohort(14), ["s"], exposure="region")
    assert "reference" not in str(caught.value)


@EACH_CALL
def test_a_result_describes_itself_after_csv_and_the_frame_is_unchanged(call):
    frame = cohort(15)
    result = through_csv(run(call, frame, ["s"], design="trial", confidence_level=0.9))
    facts = result[["scope", "adjusted_for", "confidence_level", "design"]].iloc[0].tolist()
    assert facts == ["pooled", "nothing", 0.9, "trial"]
    pd.testing.assert_frame_equal(frame, cohort(15))


@EACH_CALL
def test_the_measure_is_required(call):
    with pytest.raises(TypeError, match=r"requires measure=\. Choose"):
        getattr(cohort(0).mh, call)(outcome="y", **{LISTS[call]: ["s"]})
