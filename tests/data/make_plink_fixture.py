"""Freeze PLINK's results on seeded genotypes: python tests/data/make_plink_fixture.py"""

import json
import subprocess
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

GENOTYPES = {"0": "C C", "1": "A C", "2": "A A", ".": "0 0"}


def main(people=400, variants=30):
    rng = np.random.default_rng(0)
    s = rng.integers(4, size=people)
    y = (rng.random(people) < 0.25 + 0.15 * s).astype(int)
    calls = rng.binomial(2, rng.uniform(0.05, 0.6, (variants, 4))[:, s] + 0.05 * y).astype(str)
    calls[rng.random(calls.shape) < 0.03] = "."
    files = {
        "ped": [
            f"f p{i} 0 0 1 {y[i] + 1} {' '.join(map(GENOTYPES.get, calls[:, i]))}"
            for i in range(people)
        ],
        "map": [f"1 v{i} 0 {i + 1}" for i in range(variants)],
        "within": [f"f p{i} s{s[i]}" for i in range(people)],
        "alleles": [f"v{i} A" for i in range(variants)],
    }
    with tempfile.TemporaryDirectory() as folder:
        for suffix, lines in files.items():
            Path(folder, f"study.{suffix}").write_text("\n".join(lines) + "\n")
        command = "plink1.9 --file study --within study.within --a1-allele study.alleles --mh"
        log = subprocess.check_output(command.split(), cwd=folder, text=True)
        result = pd.read_csv(Path(folder, "plink.cmh"), sep=r"\s+")
    fixture = {
        "software": log.split(" 64-bit")[0],
        "strata": s.tolist(),
        "outcome": y.tolist(),
        "genotypes": ["".join(row) for row in calls],
        "results": result[["OR", "L95", "U95", "P", "SE"]].to_numpy().tolist(),
    }
    Path(__file__).with_name("plink_fixture.json").write_text(json.dumps(fixture) + "\n")


if __name__ == "__main__":
    main()
