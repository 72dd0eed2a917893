"""What the console remembers of the device."""

import numpy as np
import trio

from device.console.monitor import Monitor
from protocols.messages import EegLayout, Samples


async def test_a_signal_is_not_live_once_the_device_has_gone(autojump_clock):
    """As it restarts with a new model, nothing may begin on the strength of its last block."""
    monitor = Monitor()
    now_s = np.array([trio.current_time()])
    block = Samples(EegLayout(250, ("C3",)), now_s, np.zeros((1, 1), np.float32), lost=2)
    for message, is_live in ((block, True), (None, False), (block, True)):
        monitor.hear(message)
        assert monitor.signals["eeg"].is_live == is_live
    assert monitor.signals["eeg"].lost == 4
