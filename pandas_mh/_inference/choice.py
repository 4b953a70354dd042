"""The one place where the source of inference is chosen."""

from pandas_mh._inference.base import Inference
from pandas_mh._inference.from_design import FromDesign
from pandas_mh._inference.from_follow_up import FromFollowUp
from pandas_mh._inference.from_risk_sets import FromRiskSets
from pandas_mh._inference.from_tables import FromTables
from pandas_mh._input.request import Request


def inference_for(request: Request) -> type[Inference]:
    if request.sampling:
        return FromDesign
    if request.takes.risk_sets:
        return FromRiskSets
    return FromFollowUp if request.timed and request.has_people else FromTables
