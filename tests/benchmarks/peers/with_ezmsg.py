"""ezmsg's own filter and window, in one process, with its graph server on loopback."""

import asyncio
import socket
import time

import ezmsg.core as ez
from ezmsg.sigproc.butterworthfilter import ButterworthFilter
from ezmsg.sigproc.window import Window
from ezmsg.util.messages.axisarray import AxisArray

from tests.benchmarks.peers.job import BAND_HZ, BLOCK_S, ORDER, RATE_HZ, WINDOW, Job

job = Job()


class Source(ez.Unit):
    OUTPUT = ez.OutputStream(AxisArray)

    @ez.publisher(OUTPUT)
    async def pace(self):
        for number, block in enumerate(job.blocks):
            await asyncio.sleep(job.due_s(number) - time.monotonic())
            job.sending()
            axes = {"time": AxisArray.TimeAxis(RATE_HZ, number * BLOCK_S)}
            yield self.OUTPUT, AxisArray(block, ["time", "ch"], axes)


class Score(ez.Unit):
    INPUT, OUTPUT = ez.InputStream(AxisArray), ez.OutputStream(float)

    @ez.subscriber(INPUT)
    @ez.publisher(OUTPUT)
    async def score(self, message):
        for window in message.data:
            yield self.OUTPUT, job.score(window)


class Sink(ez.Unit):
    INPUT = ez.InputStream(float)

    @ez.subscriber(INPUT)
    async def sink(self, score):
        job.sink(score)


source, score, sink = Source(), Score(), Sink()
band = ButterworthFilter(
    axis="time", order=ORDER, cuton=BAND_HZ[0], cutoff=BAND_HZ[1], coef_type="sos"
)
window = Window(
    axis="time",
    newaxis="win",
    window_dur=WINDOW / RATE_HZ,
    window_shift=BLOCK_S,
    zero_pad_until="shift",
)
with socket.create_server(("127.0.0.1", 0)) as probe:
    address = probe.getsockname()
ez.run(
    {"SOURCE": source, "BAND": band, "WINDOW": window, "SCORE": score, "SINK": sink},
    connections=[
        (source.OUTPUT, band.INPUT_SIGNAL),
        (band.OUTPUT_SIGNAL, window.INPUT_SIGNAL),
        (window.OUTPUT_SIGNAL, score.INPUT),
        (score.OUTPUT, sink.INPUT),
    ],
    graph_address=address,
    auto_start=True,
)
