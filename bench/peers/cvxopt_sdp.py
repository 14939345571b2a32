"""Solves SDPA files with CVXOPT and with iqcmpc, and compares the answers and times.

CVXOPT needs independent coefficients, so the directions that no constraint sees are removed first, off its clock.

    OPENBLAS_NUM_THREADS=1 python cvxopt_sdp.py FILE.dat-s[.gz]...
"""

import argparse
import gzip
import json
import re
import subprocess
import sys
import time
from pathlib import Path

import cvxopt
import numpy as np
import scipy.linalg

from design_file import Array

TOLERANCE = 1e-4


def read_sdpa(path: Path) -> tuple[Array, list[Array]]:
    """Returns the cost, and for each block the matrices F0, F1, ... of the constraint sum(x_i F_i) - F0 >= 0."""
    text = (gzip.decompress(path.read_bytes()) if path.suffix == ".gz" else path.read_bytes()).decode()
    numbers = np.array(re.sub(r'["*=].*|[{}(),]', " ", text).split(), dtype=np.float64)
    n, count = int(numbers[0]), int(numbers[1])
    blocks = [np.zeros((n + 1, abs(int(side)), abs(int(side)))) for side in numbers[2 : 2 + count]]
    for entry in numbers[2 + count + n :].reshape(-1, 5):
        matrix, block, i, j = entry[:4].astype(int)
        blocks[block - 1][matrix, i - 1, j - 1] = blocks[block - 1][matrix, j - 1, i - 1] = entry[4]
    return numbers[2 + count : 2 + count + n], blocks


def with_cvxopt(path: Path, repeats: int) -> tuple[str, float, float]:
    cost, blocks = read_sdpa(path)
    columns = [-block[1:].reshape(len(cost), -1).T for block in blocks]
    _, triangle, order = scipy.linalg.qr(np.vstack(columns), mode="economic", pivoting=True)
    kept = np.sort(order[: np.sum(np.abs(np.diag(triangle)) > 1e-10 * abs(triangle[0, 0]))])
    data = {"Gs": [cvxopt.matrix(c[:, kept]) for c in columns], "hs": [cvxopt.matrix(-block[0]) for block in blocks]}
    # At its default tolerances CVXOPT stops within about 1e-6, which is what iqcmpc calls optimal.
    times = []
    for _ in range(repeats):
        begin = time.perf_counter()
        result = cvxopt.solvers.sdp(cvxopt.matrix(cost[kept]), **data, options={"show_progress": False})
        times.append(time.perf_counter() - begin)
    return result["status"], result["primal objective"], float(np.median(times))


def with_iqcmpc(program: str, path: Path, repeats: int) -> tuple[str, float, float]:
    command = [program, "solve", str(path), "--json", "--set", "solver.threads=1"]
    results = [json.loads(subprocess.run(command, capture_output=True, check=True).stdout) for _ in range(repeats)]
    return results[0]["status"], results[0]["objective"], float(np.median([r["seconds"] for r in results]))


def main() -> int:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter)
    parser.add_argument("files", type=Path, nargs="+")
    parser.add_argument("--iqcmpc", default="iqcmpc", help="the program to compare with")
    parser.add_argument("--repeats", type=int, default=3)
    arguments = parser.parse_args()
    ratios, agree = [], True
    for path in arguments.files:
        ours, theirs = with_iqcmpc(arguments.iqcmpc, path, arguments.repeats), with_cvxopt(path, arguments.repeats)
        ratios.append(theirs[2] / ours[2])
        agree = agree and (theirs[0] != "optimal" or abs(ours[1] - theirs[1]) <= TOLERANCE * max(1, abs(theirs[1])))
        print("{}: iqcmpc {} {:.7g} in {:.3g} s; CVXOPT {} {:.7g} in {:.3g} s".format(path.name, *ours, *theirs))
    print(f"CVXOPT takes {np.exp(np.mean(np.log(ratios))):.1f} times as long, in geometric mean")
    return int(not agree)


if __name__ == "__main__":
    sys.exit(main())
