import subprocess
import sys

# CVXPY's own use of SCIP sends that solver's error messages through Python, for the rest of the process.
SCRIPT = """
import cvxpy as cp, numpy as np, pyscipopt
import chancehull as ch
from chancehull.solvers import scip

pyscipopt.Model().redirectOutput()
scip._Poll.eventinit = lambda self: 1 / 0
x = cp.Variable(2, integer=True)
near = ch.ChanceConstraint(lambda xi: cp.norm(x - xi) <= 2.5, np.array([[0.0, 0], [1, 1], [2, 0], [9, 9]]), 0.25)
result = ch.Problem(cp.Minimize(x[0] + 2 * x[1]), [near]).solve()
print(result.status, round(result.objective, 6))
"""


def test_an_error_inside_scip_costs_neither_the_process_nor_the_answer():
    done = subprocess.run([sys.executable, "-c", SCRIPT], capture_output=True, text=True, check=False)
    assert "ZeroDivisionError" in done.stderr
    assert (done.returncode, done.stdout.splitlines()[-1:]) == (0, ["optimal -2.0"])
