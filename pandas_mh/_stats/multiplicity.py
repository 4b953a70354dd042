"""Adjust a family of p-values for their number."""

import numpy as np

from pandas_mh._arrays import Floats

METHODS = ("holm", "bonferroni", "fdr")


def adjust(p: Floats, method: str) -> Floats:
    order = np.argsort(p)
    rank = np.arange(1, len(p) + 1)
    if method == "holm":
        scaled = np.maximum.accumulate(p[order] * rank[::-1])
    elif method == "fdr":  # Benjamini and Hochberg
        scaled = np.minimum.accumulate((p[order] * len(p) / rank)[::-1])[::-1]
    else:
        scaled = p[order] * len(p)
    adjusted = np.empty_like(p)
    adjusted[order] = np.minimum(scaled, 1)
    return adjusted
