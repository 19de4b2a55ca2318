import numba
import numpy as np

from spectrum.engine.layout import WIDTH
from spectrum.engine.vector import load, store


def test_the_vector_exponential_matches_numpy():
    @numba.njit
    def exponentiate(table):
        for p in range(0, table.shape[2], WIDTH):
            store(table, 0, 0, p, np.exp(load(table, 0, 0, p)))

    x = np.append(np.linspace(-690, 690, 8000), np.linspace(-1, 1, 8001)[:-1])
    table = x.reshape(1, 1, -1).copy()
    exponentiate(table)
    np.testing.assert_allclose(table.ravel(), np.exp(x), rtol=1e-15)
    assert table.ravel()[12000] == 1
