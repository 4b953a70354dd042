"""An error that lists methods lists those that the same call accepts."""

import re

import pytest

from pandas_mh import InputError
from tests.helpers import PLAIN, run


@pytest.mark.parametrize(
    ("call", "options"),
    [
        ("attributable_fraction", {"design": "case-control"}),
        ("attributable_fraction", {"design": "cohort"}),
        ("attributable_fraction", {"design": "case-control", "among": "exposed"}),
        ("homogeneity_test", {"measure": "odds_ratio"}),
        ("homogeneity_test", {"measure": "risk_ratio"}),
        ("cmh_test", {}),
        ("cmh_test", {"continuity": True}),
    ],
)
@pytest.mark.parametrize("slip", ["other", "exatc", "tarrone"])
def test_every_method_on_offer_runs(call, options, slip):
    with pytest.raises(InputError, match="not available") as caught:
        run(call, PLAIN, method=slip, **options)
    offered = re.findall(r"'([a-z-]+)'", str(caught.value).partition("not available")[2])
    assert offered
    for method in offered:
        assert len(run(call, PLAIN, method=method, **options))
