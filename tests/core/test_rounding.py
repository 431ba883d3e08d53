"""A batch must give the same digits whether a worker compiled its kernels or loaded them."""

import os
import sys

from tests.excel.harness.packaging import checked

# This kernel's helpers have loops, which a second pass of the optimiser rewrites.
LAYERS = """
import numpy as np
from xlswing.methods.grid.counting.boundary_layer import excess_table, find_layers

nodes, today = np.arange(40.0), np.zeros((1, 200, 3, 40))
today[0, :, 1] = np.exp(nodes / 10) - np.random.default_rng(1).uniform(6, 9, (200, 1))
layers = find_layers(today, 0 * nodes, np.arange(2.0), np.array([20.3]), 0, 1.5, 1e-9, excess_table())
print(bool(find_layers.stats.cache_hits), *layers.ravel().tolist())
"""


def test_fresh_and_cached_kernels_round_alike(tmp_path):
    environment = os.environ | {"XLSWING_CACHE": str(tmp_path)}
    fresh, cached = (checked(sys.executable, "-c", LAYERS, env=environment).split() for _ in range(2))
    assert (fresh[0], cached[0]) == (b"False", b"True")
    assert len(set(fresh)) > 200 and fresh[1:] == cached[1:]
