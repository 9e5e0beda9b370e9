"""Record pickled results and unfinished runs of the installed release, which later ones must open.

    python tests/integration/record_pickles.py tests/data/VERSION

Run it once with the oldest NumPy and SciPy, whose pickles the newer ones can load.
"""

import lzma
import pickle
import sys
from pathlib import Path

from run_cases import CASES, rows

SHOWN = 3  # of the points that each run asks for next
RUNS = "smooth", "peak"  # they have limits, so no object of SciPy's is in their pickles


def unfinished(name):
    """In the middle of each round: the pickled run, its evaluations and its next points."""
    case = CASES[name]
    run = case.begin()
    while not run.done:
        values = case.f(run.ask())
        run.tell(values[: (half := len(values) // 2)])
        points = rows(run.ask(SHOWN))
        yield name, pickle.dumps(run, 4), run.result.evaluations, points
        run.tell(values[half:])


def results():
    """One for each case and each change of variables that some seed gives it."""
    found = ((name, case.solve(rng=seed)) for name, case in CASES.items() for seed in range(8))
    return list({(name, r.adaptation): (name, r) for name, r in found}.values())


if __name__ == "__main__":
    stored = {
        "results": results(),
        "runs": [state for name in RUNS for state in unfinished(name)],
    }
    Path(sys.argv[1], "integration.pickle.xz").write_bytes(lzma.compress(pickle.dumps(stored, 4)))
