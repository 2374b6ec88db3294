"""Times SciPy on one benchmark problem: scipy_peer.py KIND N FOLDER.

Reads the matrices from FOLDER as raw column-major doubles, writes X there, and prints the best time in seconds.
"""
import sys
import time

import numpy as np
from scipy import linalg

kind, n, folder = sys.argv[1], int(sys.argv[2]), sys.argv[3]
A, B, Q = (np.fromfile(f"{folder}/{name}").reshape((n, -1), order="F") for name in "ABQ")
R = np.eye(B.shape[1])
solve = {
    "care": lambda: linalg.solve_continuous_are(A, B, Q, R),
    "dare": lambda: linalg.solve_discrete_are(A, B, Q, R),
    "lyapunov": lambda: linalg.solve_continuous_lyapunov(A, -Q),
    "product": lambda: A @ Q,
    "schur": lambda: linalg.schur(A)[0],
}[kind]

best, began = float("inf"), time.perf_counter()
while time.perf_counter() - began < 3:
    start = time.perf_counter()
    X = solve()
    best = min(best, time.perf_counter() - start)
X.T.tofile(f"{folder}/X")
print(best)
