"""A kernel that was written to LLVM our way gives what Python gives."""

import numpy as np
import pytest

from neuropipe.geometry.jit import kernel


@kernel
def juggle(table, flags, results):
    outer, pair, last = 0, (1, 2), 0
    for row in range(len(table)):
        results[row, 0], last = last, table[row, -1]
        pair = pair[1], pair[0] + row
        if flags[row]:
            chosen = table[-1 - row, np.uint32(1)]
            for column in range(2):
                outer += chosen * pair[column]
        flags[row] = outer % 2 == 0
        results[row, -1] = outer
    return outer, pair[0]


@pytest.mark.parametrize("order", ["C", "F"])
def test_variables_and_indices(order):
    table = np.asarray(np.random.default_rng(0).integers(-9, 9, (7, 3)), order=order)
    outcomes = []
    for function in juggle, juggle.py_func:
        flags, results = np.arange(7) % 3 > 0, np.zeros((7, 2), np.int32)
        outcomes.append((function(table, flags, results), flags.tolist(), results.tolist()))
    assert outcomes[0] == outcomes[1]
    assert outcomes[0][2][1][0] == table[0, -1]
