"""IIR filters without scipy: at a fixed block size, a filter is one matrix.

[output; state'] = M [input; state]
"""

from collections.abc import Sequence

import numpy as np

from protocols.arrays import Array


class FilterBank:
    """Several filters, each given as second-order sections, applied to the same input."""

    def __init__(self, filters: Sequence[Array], block: int) -> None:
        self._block = block
        self._order = 2 * max(len(sections) for sections in filters)
        matrices = np.stack([_matrix(f, block, self._order) for f in filters])
        self._of_input, self._of_state = (part.copy() for part in np.split(matrices, [block], 2))

    def at_rest(self, channels: int) -> Array:
        return np.zeros((len(self._of_state), self._order, channels))

    def apply(self, block: Array, state: Array) -> tuple[Array, Array]:
        """Filter `[time, channel]`, and return `[filter, time, channel]` and the next state."""
        result = self._of_input @ block + self._of_state @ state
        return result[:, : self._block], result[:, self._block :]


def _matrix(sections: Array, block: int, order: int) -> Array:
    """Run the filter, in transposed direct form II, on every unit input and unit state at once."""
    rows = np.eye(block + order)
    for time in range(block):
        value = rows[time].copy()
        for number, (b0, b1, b2, _, a1, a2) in enumerate(sections):
            first, second = rows[block + 2 * number : block + 2 * number + 2]
            output = b0 * value + first
            first[:] = b1 * value - a1 * output + second
            second[:] = b2 * value - a2 * output
            value = output
        rows[time] = value
    return rows
