"""Reads the CBF files of `iqcmpc export --step` into QOCO's form, with one pattern of nonzeros for all steps.

CBF has no quadratic objective, so a file ends with a variable t and a cone (t + 1/2, t - 1/2, Fx), which says
t >= |Fx|^2 / 2. QOCO takes a quadratic objective, so it gets P = F'F and is spared that large cone.
"""

from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import scipy.sparse

from design_file import Array


@dataclass
class Program:
    """Minimise x'Px / 2 + c'x + offset, with Ax = b and h - Gx in an orthant followed by second-order cones."""

    p: Any
    c: Array
    offset: float
    a: Any
    b: Array
    g: Any
    h: Array
    orthant: int
    cones: list[int]

    def arguments(self) -> tuple[Any, ...]:
        """Returns the problem as QOCO takes it."""
        sizes, cones = (len(self.c), len(self.h), len(self.b)), (self.orthant, len(self.cones), self.cones)
        return *sizes, self.p.copy(), self.c, self.a.copy(), self.b, self.g.copy(), self.h, *cones


def read_program(path: Path) -> Program:
    blocks = (block.splitlines() for block in path.read_text(encoding="utf-8").strip().split("\n\n"))
    sections = {name: [line.split() for line in lines] for name, *lines in blocks}
    n, m = int(sections["VAR"][0][0]), int(sections["CON"][0][0])

    def vector(name: str, length: int) -> Array:
        values = np.zeros(length)
        for i, value in sections[name][1:]:
            values[int(i)] = float(value)
        return values

    cost, shift, entries = vector("OBJACOORD", n), vector("BCOORD", m), np.array(sections["ACOORD"][1:], dtype=np.float64)
    matrix = scipy.sparse.csr_matrix((entries[:, 2], entries[:, :2].T.astype(int)), shape=(m, n))
    *cones, last = [(kind, int(size)) for kind, size in sections["CON"][1:]]
    end = m - last[1]
    if last[0] != "Q" or cost[-1] != 1 or list(shift[end : end + 2]) != [0.5, -0.5] or shift[end + 2 :].any():
        raise ValueError(f"{path} does not end with the cone of a quadratic objective")
    if others := {kind for kind, _ in cones} - {"L=", "L+", "Q"}:
        raise ValueError(f"{path} has cones that QOCO lacks: {others}")
    kinds = np.repeat([kind for kind, _ in cones], [size for _, size in cones])
    equal, orthant, curved = (np.flatnonzero(kinds == kind) for kind in ("L=", "L+", "Q"))
    unequal, factor = np.concatenate([orthant, curved]), matrix[end + 2 :, :-1]
    return Program(
        p=scipy.sparse.triu(factor.T @ factor, format="csc"),
        c=cost[:-1],
        offset=float(sections.get("OBJBCOORD", [["0"]])[0][0]),
        a=-matrix[equal, :-1].tocsc(),
        b=shift[equal],
        g=-matrix[unequal, :-1].tocsc(),
        h=shift[unequal],
        orthant=len(orthant),
        cones=[size for kind, size in cones if kind == "Q"],
    )


def read_programs(paths: list[Path]) -> list[Program]:
    """A file omits its zeros, so each matrix is padded to the nonzeros of any step."""
    programs = [read_program(path) for path in paths]
    for name in ("p", "a", "g"):
        matrices = [getattr(program, name) for program in programs]
        pattern = sum((abs(matrix) for matrix in matrices[1:]), abs(matrices[0])).sorted_indices().tocoo()
        for program, matrix in zip(programs, matrices, strict=True):
            values = np.asarray(matrix[pattern.row, pattern.col]).ravel()
            setattr(program, name, scipy.sparse.csc_matrix((values, (pattern.row, pattern.col)), shape=pattern.shape))
    return programs
