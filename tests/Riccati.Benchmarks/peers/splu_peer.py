"""The sparse yardstick: splu_peer.py RAIL.mat prints the best time of one SuperLU factorization of A - 0.01 E and a solve with 13 columns."""
import sys
import timeit

import numpy as np
from scipy.io import loadmat
from scipy.sparse.linalg import splu

model = loadmat(sys.argv[1])
shifted = (model["A"] - 0.01 * model["E"]).tocsc()
columns = np.hstack([model["B"], model["C"].T.astype(float)])
print(min(timeit.repeat(lambda: splu(shifted).solve(columns), number=1, repeat=5)))
