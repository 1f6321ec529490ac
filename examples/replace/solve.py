"""Stands in for ieti-solve: SciPy's direct solver on the whole gauged system.

ieti-inspect export run.mesh run.system run.primal --whole --to system
python3 solve.py system
ieti-inspect import run.mesh --from system -o run.solution
"""

import sys
from pathlib import Path

from scipy.io import mmread, mmwrite
from scipy.sparse.linalg import spsolve

folder = Path(sys.argv[1])
solution = spsolve(mmread(folder / "gauged.matrix.mtx").tocsc(), mmread(folder / "gauged.load.mtx"))
mmwrite(folder / "gauged.solution.mtx", solution.reshape(-1, 1), precision=17)
