"""Timing and memory, measured the same way for every contestant."""

import gc
import shutil
import statistics
import subprocess
import sys
import tempfile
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


def growth(name, make, most=None):
    """Print what ten times the work costs. ``make`` gives a call for a multiple of the work.

    Time and memory may grow 12 times, unless ``most`` sets a target for the time alone.
    """
    calls = make(1), make(10)
    (one, ten), (little, much) = seconds(*calls), map(peak_megabytes, calls)
    row(
        f"ten times the {name}",
        duration(ten),
        "a tenth",
        duration(one),
        f"{ten / one:.3g} times as long",
        f"at most {most or 12}",
        met(ten / one <= most if most else max(ten / one, much / little) <= 12),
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


def against_r(case, ours, figures, peer, frame, setup, timed, target):
    """``timed`` is R's call on the frame ``d``. It gives the ``figures`` of our result."""
    if not shutil.which("Rscript"):
        return print(f"R is not installed: skipping {peer}", file=sys.stderr)
    with tempfile.NamedTemporaryFile(suffix=".csv") as file:
        frame.to_csv(file.name, index=False)
        script = (
            f'd <- read.csv("{file.name}"); {setup}; t <- system.time(r <- {timed})[3];'
            'cat(sprintf("%.15g", c(t, r)))'
        )
        done = subprocess.run(["Rscript", "-e", script], capture_output=True, text=True, check=True)
    theirs, *values = map(float, done.stdout.split())
    agree(figures(ours()), values)
    (taken,) = seconds(ours)
    ratio, memory = theirs / taken, f"{peak_megabytes(ours):.1f} / -"
    times = duration(taken), peer, duration(theirs), f"{ratio:.3g}"
    row(case, *times, target, met(ratio >= target), memory)
