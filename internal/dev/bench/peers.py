"""Times the Python peers, and prints a line for each: name, seconds, coefficients.

Usage: peers.py numeric|categorical|csv FILE COLUMNS

For the first two, FILE holds float64 columns end to end, the label (1 is good) last.
Only the fit is timed, and the peers compute no standard errors unless they must.
For csv, reading the file and fitting are timed, and Python's start-up is not.
"""
import os
import sys
import time

import numpy as np
import pandas as pd
import scipy.sparse
from sklearn.linear_model import LogisticRegression

kind, path, columns = sys.argv[1], sys.argv[2], int(sys.argv[3])
clock = time.process_time if os.environ.get("BENCH_BY_CPU") == "true" else time.perf_counter


def timed(name, fit):
    start = clock()
    coefficients = fit()
    print(name, clock() - start, *coefficients, sep="\t")


def sklearn_fit(solver, x, y):
    model = LogisticRegression(penalty=None, solver=solver, tol=1e-8, max_iter=500).fit(x, y)
    return [model.intercept_[0], *model.coef_[0]]


def read_and_fit(solver):
    frame = pd.read_csv(path)
    return sklearn_fit(solver, frame.drop(columns=["id", "bad"]).to_numpy(), 1 - frame["bad"].to_numpy())


SOLVERS = ["newton-cholesky", "lbfgs"]
if kind == "csv":
    for solver in SOLVERS:
        timed("scikit-learn " + solver, lambda: read_and_fit(solver))
    sys.exit()

import statsmodels.api as sm  # only the fits in memory need it

table = np.fromfile(path).reshape(columns + 1, -1)
x, y = np.ascontiguousarray(table[:-1].T), table[-1]
if kind == "categorical":
    x = np.column_stack([x[:, j] == level for j in range(columns) for level in (1, 2, 3)]).astype(float)
with_intercept = sm.add_constant(x)
timed("statsmodels", lambda: sm.Logit(y, with_intercept).fit(disp=0).params)
for solver in SOLVERS:
    timed("scikit-learn " + solver, lambda: sklearn_fit(solver, x, y))
    if kind == "categorical":
        sparse = scipy.sparse.csr_matrix(x)
        timed("scikit-learn " + solver + ", sparse", lambda: sklearn_fit(solver, sparse, y))
