"""Timing and memory, measured the same way for every contestant."""

import gc
import statistics
import time
import tracemalloc

import numpy as np

HEADER = "| Case | Ours | Peer | Theirs | Ratio | Target | Met | Peak MB, ours / theirs |"


def seconds(*functions, budget=5.0):
    """Median time of each function. They take turns, so that noise falls on all alike."""
    times = [[] for _ in functions]
    for function in functions:
        function()
    while len(times[0]) < 3 or (sum(map(sum, times)) < budget and len(times[0]) < 300):
        for function, own in zip(functions, times, strict=True):
            start = time.perf_counter()
            function()
            own.append(time.perf_counter() - start)
    return [statistics.median(own) for own in times]


def peak_megabytes(function):
    """The most that Python and NumPy held during the call. Arrow's buffers are not seen."""
    gc.collect()
    tracemalloc.start()
    function()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 1e6


def agree(ours, theirs, rtol=1e-8):
    np.testing.assert_allclose(np.asarray(ours, float), np.asarray(theirs, float), rtol=rtol)


def duration(value):
    return f"{value:.2f} s" if value >= 1 else f"{1000 * value:.3g} ms"


def row(*cells):
    print("| " + " | ".join(map(str, cells)) + " |", flush=True)


def met(condition):
    return "yes" if condition else "**no**"


def growth(name, make):
    """Print what ten times the work costs. ``make`` gives a call for a multiple of the work."""
    calls = make(1), make(10)
    (one, ten), (little, much) = seconds(*calls), map(peak_megabytes, calls)
    row(
        f"ten times the {name}",
        duration(ten),
        "a tenth",
        duration(one),
        f"{ten / one:.3g} times as long",
        "about 10",
        met(ten / one < 12.5 and much / little < 12.5),
        f"{much:.1f} / {little:.1f}",
    )


def race(case, ours, peer, theirs, target, peer_memory=True):
    """Print how many times faster we are than a peer. The target may be None."""
    mine, other = seconds(ours, theirs)
    memory = f"{peak_megabytes(ours):.1f} / " + (
        f"{peak_megabytes(theirs):.1f}" if peer_memory else "-"
    )
    ratio = other / mine
    row(
        case,
        duration(mine),
        peer,
        duration(other),
        f"{ratio:.3g}",
        *(("none", "") if target is None else (f"{target:.2g}", met(ratio >= target))),
        memory,
    )
