"""Exact methods against rational arithmetic, and at registry size."""

import itertools
import math
from fractions import Fraction

import numpy as np
import pytest

from pandas_mh import InputError
from tests.helpers import LIMITS, pooled, run

SMALL = [
    np.random.default_rng(seed).integers(seed % 2, 7, (1 + seed % 4, 4)).tolist()
    for seed in range(24)
] + [[[0, 5, 4, 1], [0, 3, 2, 2]], [[6, 0, 0, 6]], [[2, 2, 2, 2]] * 3, [[40, 1, 1, 40]]]


def ways(a, b, c, d, timed=False):
    m1 = a + c
    if timed:
        return [math.comb(m1, x) * b**x * d ** (m1 - x) for x in range(m1 + 1)]
    return [math.comb(a + b, x) * math.comb(c + d, m1 - x) for x in range(m1 + 1)]


def distribution(cells, ratio, timed):
    """Probability of each sum of a."""
    total = np.array([1], dtype=object)
    for table in cells:
        total = np.convolve(total, np.array(ways(*table, timed), dtype=object))
    terms = [count * Fraction(ratio) ** s for s, count in enumerate(total)]
    return np.array(terms, dtype=object) / sum(terms)


def close(exact):
    return pytest.approx(float(exact), rel=1e-9, abs=0)


@pytest.mark.parametrize("cells", SMALL)
@pytest.mark.parametrize("timed", [False, True])
@pytest.mark.parametrize(("method", "own"), [("exact", 1), ("mid-p", Fraction(1, 2))])
def test_defining_equations(cells, timed, method, own):
    cells = [[a, b + timed, c, d + timed] for a, b, c, d in cells]
    s = sum(table[0] for table in cells)

    def tails(ratio):
        p = distribution(cells, ratio, timed)
        return sum(p[s + 1 :]) + own * p[s], sum(p[:s]) + own * p[s]

    null = distribution(cells, 1, timed)
    row = pooled("rate_ratio" if timed else "odds_ratio", cells, method=method)
    is_least, is_greatest = not any(null[:s]), not any(null[s + 1 :])
    if is_least and is_greatest:
        assert row["note"] == "no information"
        return
    if is_least:
        assert row["estimate"] == row["conf_low"] == 0
    else:
        assert close(tails(row["conf_low"])[0]) == 0.025
    if is_greatest:
        assert row["estimate"] == row["conf_high"] == np.inf
    else:
        assert close(tails(row["conf_high"])[1]) == 0.025
    if not (is_least or is_greatest):
        assert s == close(distribution(cells, row["estimate"], timed) @ np.arange(len(null)))

    doubled = min(1, 2 * min(tails(1)))
    assert row["p_value"] == close(doubled)
    two_sided = sum(null[null <= null[s]]) if own == 1 else doubled
    for side, p in zip(("two-sided", "greater", "less"), (two_sided, *tails(1)), strict=True):
        test = run("cmh_test", cells, timed, method=method, alternative=side)
        assert test["p_value"].item() == close(p)


@pytest.mark.parametrize("cells", [cells for cells in SMALL if len(cells) > 2])
def test_zelen_against_enumeration(cells):
    counts, observed = [ways(*table) for table in cells], [table[0] for table in cells]

    def weight(xs):
        return math.prod(own[x] for own, x in zip(counts, xs, strict=True))

    every = itertools.product(*(range(len(own)) for own in counts))
    weights = [weight(xs) for xs in every if sum(xs) == sum(observed)]
    result = run("homogeneity_test", cells, method="zelen").iloc[0]
    tail = sum(each for each in weights if each <= weight(observed))
    assert result["p_value"] == close(Fraction(tail, sum(weights)))
    assert result["statistic"] == close(Fraction(weight(observed), sum(weights)))


@pytest.mark.parametrize("level", [0.997, 0.9999, 1 - 1e-8, 1 - 1e-12])
def test_extreme_levels_at_the_end_of_the_range(level):
    low = pooled("rate_ratio", [[238, 1, 0, 1]] * 2, method="exact", confidence_level=level)
    share = ((1 - level) / 2) ** (1 / 476)
    assert low["conf_low"] == close(share / (1 - share))


def test_a_huge_count_beside_a_small_one():
    row = pooled("rate_ratio", [[10**9, 1, 1, 1]], method="exact")
    assert row["estimate"] == pytest.approx(1e9, rel=1e-6)


def registry(strata, size):
    rng = np.random.default_rng(0)
    n1, base = rng.binomial(size - 2, 0.4, strata) + 1, rng.uniform(0.2, 0.5, strata)
    a, c = rng.binomial(n1, 1.3 * base / (1 + 0.3 * base)), rng.binomial(size - n1, base)
    return np.stack([a, n1 - a, c, size - n1 - c], axis=1)


@pytest.mark.parametrize(("strata", "size"), [(100_000, 5), (10, 100_000), (2000, 500)])
def test_registry_size(strata, size):
    cells = registry(strata, size)
    exact, usual = (pooled("odds_ratio", cells, method=each)[LIMITS] for each in ("exact", "mh"))
    np.testing.assert_allclose(exact.tolist(), usual.tolist(), rtol=0.005)
    exact, usual = (run("cmh_test", cells, method=each) for each in ("exact", "asymptotic"))
    assert exact["log10_p"].item() == pytest.approx(usual["log10_p"].item(), rel=0.02)


def test_many_pairs_against_the_binomial():
    more, fewer = 12_000, 8_000
    test = run("cmh_test", [[1, 0, 0, 1]] * more + [[0, 1, 1, 0]] * fewer, method="exact")
    term = tail = 1
    for k in range(fewer):
        term = term * (more + fewer - k) // (k + 1)
        tail += term
    expected = math.log10(2 * tail) - (more + fewer) * math.log10(2)
    assert test["log10_p"].item() == pytest.approx(expected, abs=1e-9)


def test_zelen_on_a_multi_centre_trial_is_near_its_large_sample_peer():
    exact, usual = (run("homogeneity_test", registry(8, 35), method=m) for m in ("zelen", "auto"))
    assert exact["p_value"].item() == pytest.approx(usual["p_value"].item(), abs=0.1)


def test_too_much_work_is_refused_with_the_method_to_use():
    with pytest.raises(InputError, match="method='auto'"):
        run("homogeneity_test", registry(30, 200), method="zelen")
    with pytest.raises(InputError, match="method='mh'"):
        run("odds_ratio", registry(10, 10**12), method="exact")
    with pytest.raises(InputError, match="method='asymptotic'"):
        run("cmh_test", registry(10, 10**12), method="mid-p")
