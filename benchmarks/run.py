"""Run each case beside its peers, check that the answers agree, and print a Markdown table.

    python benchmarks/run.py [case ...]

Needs the `benchmark` extra. PLINK and R are used if installed (Debian: plink1.9, r-cran-survey).
A case is a function that prints rows with harness.py. Any file here may list some as CASES.
"""

import importlib
import os
import platform
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from functools import partial
from pathlib import Path

import duckdb
import numpy as np
import pandas as pd
import polars as pl
from harness import HEADER, agree, duration, growth, met, peak_megabytes, race, row, seconds
from statsmodels.stats.contingency_tables import StratifiedTable

import pandas_mh

KEYS = {"exposure": "x", "outcome": "y", "strata": "s"}
WIDE = {"events": ("a", "c"), "nonevents": ("b", "d")}
LIMITS = ["estimate", "conf_low", "conf_high"]


def records(rows, strata, kind="int64", seed=0):
    rng = np.random.default_rng(seed)
    s = rng.integers(strata, size=rows)
    x = rng.random(rows) < 0.3 + 0.2 * s / strata
    y = rng.random(rows) < 0.2 + 0.1 * x + 0.1 * s / strata
    if kind == "coded":
        return pd.DataFrame({"s": pd.Categorical.from_codes(s, range(strata)), "x": x, "y": y})
    if kind == "text":
        names, words = pd.Index([f"district {i}" for i in range(strata)]), pd.Index(["no", "yes"])
        return pd.DataFrame({"s": names.take(s), "x": words.take(x * 1), "y": words.take(y * 1)})
    return pd.DataFrame({"s": s, "x": x.astype(kind), "y": y.astype(kind)})


def statsmodels(cells):
    """Estimate, limits and two tests, from rows of d, c, b, a."""
    table = StratifiedTable(cells.reshape(-1, 2, 2).transpose(1, 2, 0).astype(float))
    table.test_null_odds(), table.test_equal_odds()
    return table.oddsratio_pooled, *table.oddsratio_pooled_confint()


def by_hand(frame):
    counts = frame.groupby(["s", "x", "y"], observed=True).size().unstack(["x", "y"], fill_value=0)
    cells = counts.to_numpy()[:, counts.columns.argsort()]
    return statsmodels(cells)


def against_hand(case, frame, target):
    ours = partial(pandas_mh.odds_ratio, frame, **KEYS)
    agree(ours()[LIMITS].iloc[-1], by_hand(frame))
    race(case, ours, "by hand", partial(by_hand, frame), target)
    return ours


def coded():
    frame, case = (
        records(10_000_000, 100, "coded"),
        "10M records, 100 strata, categorical and boolean",
    )
    ours = against_hand(case, frame, 10)
    labels = (
        pl.Series(frame.s.cat.codes).cast(pl.String).cast(pl.Enum([str(i) for i in range(100)]))
    )
    polars = pl.DataFrame({"s": labels, "x": frame.x.to_numpy(), "y": frame.y.to_numpy()})
    database = duckdb.connect()
    database.register("source", frame)
    database.execute("CREATE TABLE records AS SELECT * FROM source")
    peers = {
        "Polars GROUP BY": lambda: polars.group_by("s", "x", "y").len(name="n"),
        "DuckDB GROUP BY": lambda: database.sql(
            "SELECT s, x, y, count(*) n FROM records GROUP BY ALL"
        ).df(),
    }
    for name, peer in peers.items():
        result = peer()
        counts = pd.DataFrame({column: result[column].to_numpy() for column in "sxyn"})
        agree(ours()[LIMITS].iloc[-1], counts.mh.odds_ratio(**KEYS, count="n")[LIMITS].iloc[-1])
        race("the same", ours, name, peer, 1, peer_memory=False)
    size, peak = frame.memory_usage(index=False).sum() / 1e6, peak_megabytes(ours)
    row(
        "the same: memory",
        f"{peak:.1f} MB",
        "the columns",
        f"{size:.0f} MB",
        f"{size / peak:.3g}",
        4,
        met(4 * peak < size),
        "",
    )


def int64():
    against_hand("10M records, 100 strata, int64", records(10_000_000, 100), 5)


def text():
    frame = records(10_000_000, 100, "text")
    against_hand("10M records, 100 strata, text", frame, 1.5)
    against_hand("the same, as Python objects", frame.astype(object), 1)


def many_strata():
    frame = records(2_000_000, 1_000_000)
    against_hand("2M records, 1M possible strata", frame, 2)
    against_hand("2M records, 1M pairs", frame.assign(s=np.arange(len(frame)) // 2), 2)


def small():
    for kind in ("int64", "coded", "text"):
        against_hand(f"1,000 records, 10 strata, {kind}", records(1000, 10, kind), 1 / 1.5)


def grouped(count):
    return records(400 * count, 10).assign(
        g=np.random.default_rng(1).integers(count, size=400 * count)
    )


def groups():
    frame = grouped(5000)

    def loop():
        return [by_hand(group) for _, group in frame.groupby("g")]

    ours = partial(frame.mh.odds_ratio, **KEYS, by="g", scope="pooled")
    agree(ours()[LIMITS], loop())
    race("by=, 5,000 groups of 10 strata, 2M records", ours, "statsmodels loop", loop, 30, False)


def groups_of_counts():
    frame = tables(50_000, 100).assign(g=np.arange(50_000) // 10)

    def loop():
        return [statsmodels(group[list("dcba")].to_numpy()) for _, group in frame.groupby("g")]

    ours = partial(frame.mh.odds_ratio, **WIDE, by="g", scope="pooled")
    agree(ours()[LIMITS], loop())
    race("by=, 5,000 groups of 10 rows of counts", ours, "statsmodels loop", loop, 30, False)


def levels():
    def compared(frame, multiple):
        frame = frame.assign(x=np.random.default_rng(1).integers(100 * multiple, size=len(frame)))
        ours = partial(frame.mh.odds_ratio, **KEYS, reference=0, scope="pooled")
        agree(ours()[LIMITS].iloc[0], by_hand(frame[frame.x < 2]))
        return ours

    for strata in (10, 100):
        name = f"levels of reference=, 100 to 1,000, on 1M records in {strata} strata"
        growth(name, partial(compared, records(1_000_000, strata)), most=4)


def write_plink(prefix, genotypes, y, s):
    """Binary PLINK files, whose first allele is the counted one."""
    codes = np.nan_to_num(genotypes, nan=3).astype(np.int8)
    bits = np.array([3, 2, 0, 1], dtype=np.uint8)[codes].reshape(len(genotypes), -1, 4)
    packed = (bits << np.array([0, 2, 4, 6], dtype=np.uint8)).sum(axis=2, dtype=np.uint8)
    Path(f"{prefix}.bed").write_bytes(b"\x6c\x1b\x01" + packed.tobytes())
    Path(f"{prefix}.bim").write_text("".join(f"1 v{i} 0 {i + 1} A C\n" for i in range(len(packed))))
    Path(f"{prefix}.fam").write_text(
        "".join(f"f p{i} 0 0 1 {int(v) + 1}\n" for i, v in enumerate(y))
    )
    Path(f"{prefix}.within").write_text("".join(f"f p{i} s{v}\n" for i, v in enumerate(s)))


def variants(rng, count=20_000, people=5000):
    frequencies = rng.uniform(0.05, 0.5, count)
    return np.array([rng.binomial(2, p, people).astype(np.int8) for p in frequencies])


def with_columns(genotypes, y, s):
    """The frame, and the keywords that scan it."""
    names = [f"v{i}" for i in range(len(genotypes))]
    parts = [pd.DataFrame(genotypes.T, columns=names), pd.DataFrame({"y": y, "s": s})]
    return pd.concat(parts, axis=1), KEYS | {"exposure": names}


def scan():
    if not shutil.which("plink1.9"):
        return print("plink1.9 is not installed: skipping the scan", file=sys.stderr)
    rng = np.random.default_rng(0)
    genotypes = variants(rng)
    y, s = rng.random(5000) < 0.5, rng.integers(10, size=5000)
    against_plink("20,000 int8 variants, 5,000 people, 10 strata", genotypes, y, s, 1)
    floats = genotypes.astype(np.float32)
    floats[rng.random(floats.shape, dtype=np.float32) < 0.02] = np.nan
    against_plink("the same, float32 with 2% missing", floats, y, s, None)
    against_plink("the same, in 100 strata", floats, y, rng.integers(100, size=5000), None)


def dosages():
    rng = np.random.default_rng(0)
    whole = variants(rng, 2000).astype(np.float32)
    blurred = np.clip(whole + rng.normal(0, 0.1, whole.shape), 0, 2).round(3).astype(np.float32)
    y, s = rng.random(5000) < 0.5, rng.integers(10, size=5000)
    (frame, keys), (plain, _) = (with_columns(each, y, s) for each in (blurred, whole))
    ours, theirs = (partial(each.mh.trend_test, **keys) for each in (frame, plain))
    agree(ours()["p_value"][:1], frame.mh.trend_test(**KEYS | {"exposure": "v0"})["p_value"])
    race("trend on 2,000 dosages, 5,000 people", ours, "ours on 0/1/2", theirs, 0.1)


def against_plink(case, genotypes, y, s, target):
    frame, keys = with_columns(genotypes, y, s)
    ours = partial(frame.mh.odds_ratio, **keys, ploidy=2, scope="pooled", missing="drop")
    with tempfile.TemporaryDirectory() as folder:
        prefix = f"{folder}/study"
        write_plink(prefix, genotypes, frame.y, frame.s)
        command = ["plink1.9", "--bfile", prefix, "--within", f"{prefix}.within", "--bd"]
        command += ["--keep-allele-order", "--memory", "2048", "--out", prefix]
        plink = partial(subprocess.run, command, check=True, capture_output=True)
        plink()
        theirs = pd.read_csv(f"{prefix}.cmh", sep=r"\s+")[["OR", "L95", "U95", "P"]]
        agree(ours()[[*LIMITS, "p_value"]], theirs, rtol=6e-4)  # PLINK prints four digits
        race(case, ours, "plink1.9 --bd", plink, target, False)


def scaling():
    def call(frame, **options):
        return partial(pandas_mh.odds_ratio, frame, **KEYS, **options)

    pairs = {
        "rows, 2M to 20M": lambda k: call(records(2_000_000 * k, 100, "coded")),
        "strata, 100,000 to 1M": lambda k: call(records(200_000 * k, 100_000 * k)),
        "groups, 500 to 5,000": lambda k: call(grouped(500 * k), by="g", scope="pooled"),
    }
    for name, make in pairs.items():
        growth(name, make)


def tables(strata, size):
    rng = np.random.default_rng(0)
    n1 = rng.binomial(size - 2, 0.4, strata) + 1
    base = rng.uniform(0.2, 0.5, strata)
    a, c = rng.binomial(n1, 1.3 * base / (1 + 0.3 * base)), rng.binomial(size - n1, base)
    return pd.DataFrame({"a": a, "b": n1 - a, "c": c, "d": size - n1 - c})


def exact():
    for strata, size in [(100_000, 5), (10, 100_000), (2000, 500)]:
        call = partial(tables(strata, size).mh.odds_ratio, **WIDE, scope="pooled")
        ours = partial(call, method="exact")
        agree(ours()[LIMITS], call()[LIMITS], rtol=0.005)
        (taken,) = seconds(ours)
        row(
            f"exact, {strata:,} strata of {size:,}",
            duration(taken),
            "",
            "",
            "",
            "about 1 s",
            met(taken < 1.2),
            f"{peak_megabytes(ours):.1f} / -",
        )
    zelen = partial(tables(8, 35).mh.homogeneity_test, **WIDE, method="zelen")
    (taken,) = seconds(zelen)
    row(
        "Zelen, 8 centres of 35",
        duration(taken),
        "",
        "",
        "",
        "seconds",
        met(taken < 5),
        f"{peak_megabytes(zelen):.1f} / -",
    )
    if not shutil.which("Rscript"):
        return print("R is not installed: skipping its exact test", file=sys.stderr)
    frame = tables(200, 1000)
    script = (
        'x <- array(scan("stdin", quiet = TRUE), c(2, 2, 200));'
        "t <- system.time(r <- mantelhaen.test(x, exact = TRUE))[3]; cat(t, r$estimate, r$conf.int)"
    )
    cells = " ".join(map(str, frame.to_numpy().ravel()))
    printed = subprocess.run(
        ["Rscript", "-e", script], input=cells, capture_output=True, text=True, check=True
    )
    theirs, *limits = map(float, printed.stdout.split())
    ours = partial(frame.mh.odds_ratio, **WIDE, scope="pooled", method="exact")
    agree(ours()[LIMITS].iloc[0], limits, rtol=5e-4)
    (taken,) = seconds(ours)
    row(
        "exact, 200 strata of 1,000",
        duration(taken),
        "R mantelhaen.test",
        duration(theirs),
        f"{theirs / taken:.3g}",
        5,
        met(theirs > 5 * taken),
        f"{peak_megabytes(ours):.1f} / -",
    )


def peak_resident_megabytes():
    status = Path("/proc/self/status")
    if not status.exists():
        return float("nan")
    return int(status.read_text().split("VmHWM:")[1].split()[0]) / 1000


def on_workers(run):
    """The result, its time, and the peak memory of two workers that may use 1 GB each."""
    import dask.dataframe as dd
    from distributed import Client

    import pandas_mh.dask  # noqa: F401

    limits = {"n_workers": 2, "threads_per_worker": 1, "memory_limit": "1GB"}
    with Client(**limits, host="127.0.0.1", dashboard_address="127.0.0.1:0") as client:
        start = time.perf_counter()
        result = run(dd)
        taken = time.perf_counter() - start
        return result, taken, max(client.run(peak_resident_megabytes).values())


def dask_scan():
    import dask.dataframe as dd

    import pandas_mh.dask  # noqa: F401

    def study(count):
        rng = np.random.default_rng(0)
        y, s = rng.random(2000) < 0.5, rng.integers(200, size=2000)
        frame, keys = with_columns(variants(rng, count, people=2000), y, s)
        return frame, keys | {"ploidy": 2, "scope": "pooled"}

    frame, keys = study(20_000)
    result, taken, peak = on_workers(lambda dd: dd.from_pandas(frame, 4).mh.odds_ratio(**keys))
    start = time.perf_counter()
    agree(result[LIMITS], frame.mh.odds_ratio(**keys)[LIMITS])
    theirs = time.perf_counter() - start
    case = "20,000 variants in 200 strata, two Dask workers"
    times = duration(taken), "ours in pandas", duration(theirs), f"{theirs / taken:.3g}"
    is_met = met(taken <= 4 * theirs and not peak > 1000)
    row(case, *times, "0.25, and 1 GB a worker", is_met, f"{peak:.0f} a worker / -")

    frame, keys = study(4000)
    calls = (partial(each.mh.odds_ratio, **keys) for each in (dd.from_pandas(frame, 4), frame))
    ours, theirs = map(peak_megabytes, calls)
    sizes = f"{ours:.0f} MB", "ours in pandas", f"{theirs:.0f} MB", f"{theirs / ours:.3g}"
    row(
        "4,000 such variants on Dask's threads: memory", *sizes, "under 400 MB", met(ours < 400), ""
    )


def dask():
    with tempfile.TemporaryDirectory() as folder:
        for part in range(100):
            records(2_000_000, 100, seed=part).to_parquet(f"{folder}/{part:03}.parquet")
        start = time.perf_counter()
        counts = duckdb.sql(
            f"SELECT s, x, y, count(*) n FROM '{folder}/*.parquet' GROUP BY ALL"
        ).df()
        theirs = time.perf_counter() - start
        result, taken, peak = on_workers(lambda dd: dd.read_parquet(folder).mh.odds_ratio(**KEYS))
    pd.testing.assert_frame_equal(result, counts.mh.odds_ratio(**KEYS, count="n"), check_exact=True)
    row(
        "200M rows of Parquet, two Dask workers",
        duration(taken),
        "DuckDB GROUP BY",
        duration(theirs),
        f"{theirs / taken:.3g}",
        "1 GB a worker",
        met(not peak > 1000),
        f"{peak:.0f} a worker / -",
    )


CASES = [coded, int64, text, many_strata, small, groups, groups_of_counts, levels]
CASES += [scan, dosages, scaling, exact, dask, dask_scan]


def all_cases():
    """The CASES of every file in this folder, by name."""
    files = sorted(Path(__file__).parent.glob("*.py"), key=lambda file: (file.stem != "run", file))
    modules = [importlib.import_module(file.stem) for file in files]
    return {case.__name__: case for module in modules for case in getattr(module, "CASES", [])}


if __name__ == "__main__":
    warnings.simplefilter("ignore", pandas_mh.DataWarning)
    warnings.simplefilter("ignore", RuntimeWarning)  # statsmodels, on one-person strata
    cases = all_cases()
    if unknown := set(sys.argv[1:]) - set(cases):
        sys.exit(f"unknown case {sorted(unknown)}: choose from {list(cases)}")
    versions = ", ".join(f"{m.__name__} {m.__version__}" for m in (pd, np, pl, duckdb))
    print(f"{os.cpu_count()} cores, Python {platform.python_version()}, {versions}\n")
    print(HEADER + "\n" + "|---" * 8 + "|")
    for name in sys.argv[1:] or cases:
        cases[name]()
