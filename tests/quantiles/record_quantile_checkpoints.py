"""Record checkpoints of `quantile`, which every later release must open and finish.

    python tests/quantiles/record_quantile_checkpoints.py

Run it once for a new version of the format, and never again for a released one. It keeps one
file for each kind of round.
"""

import json
from pathlib import Path
from tempfile import TemporaryDirectory

import numpy as np
from scipy import stats

import vandernet as vn
from vandernet.checkpoint.file import VERSION

FOLDER = Path(__file__).parents[1] / "data" / "quantile-checkpoints"
TRUTH = 3.39806  # by quadrature


def loss(x):
    return np.maximum(x[:, 0] + 0.1 * x[:, 1] ** 2, 5 * (-x[:, 0] - 3))


def solve(path, f=loss):
    options = {"rtol": 2e-3, "near": [[-4, 0]], "rng": 0, "checkpoint": path}
    return vn.quantile(f, [stats.norm()] * 2, 0.9993, **options)


def record(folder):
    def interrupted(x):
        nonlocal due
        if len(x) > 3 and (due := not due):  # the checks of a resumed run have fewer points
            raise KeyboardInterrupt
        return loss(x)

    folder.mkdir(parents=True)
    due, files = False, {}
    with TemporaryDirectory() as scratch:
        path = Path(scratch, "run")
        while True:
            try:
                solve(path, interrupted)
                break
            except KeyboardInterrupt:
                forms = {
                    x.get("form") for x in json.loads(path.read_bytes().split(b"\n")[1])["nodes"]
                }
                for name in forms & {"band leads", "band gradients", "band screen", "band draw"}:
                    files.setdefault(name, path.read_bytes())
                if "tail" in forms:
                    files.setdefault("band slice", path.read_bytes())
    for name, content in files.items():
        (folder / f"{name.split()[1]}.checkpoint").write_bytes(content)


if __name__ == "__main__":
    record(FOLDER / f"version-{VERSION}")
