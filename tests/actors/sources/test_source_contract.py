"""What every source promises, each against its simulated device on a real pty or socket."""

from pathlib import Path

import numpy as np
import pytest

from firmware_sim import descriptions
from firmware_sim.catalogue import AMPLIFIERS, NIRS_DEVICES
from firmware_sim.faults import Fault, Faults
from firmware_sim.rig import Rig
from protocols.errors import BadInput
from protocols.messages import RAILED_UV, Cue, Gap, Samples
from tests.rigs.bench import in_real_time
from tests.rigs.brainflows import needs_brainflow
from tests.rigs.confined import confined
from tests.rigs.listening import DENSITY_PER_S, STEADY_UV, UV_PER_S, Clockwork, listen_to
from tests.rigs.sweeps import sweep

pytestmark = pytest.mark.realtime

SOURCES = [("eeg", name) for name in AMPLIFIERS] + [("nirs", name) for name in NIRS_DEVICES]
QUICK = [
    *(("eeg", name) for name in ("cyton", "tmsi", "rda", "fieldtrip", "lsl")),
    ("nirs", "ninjanirs"),
]
ON_LSL = {"lsl", *descriptions.VENDORS}
MARKER_NAMES = {
    "tmsi": "trigger",
    "rda": "Comment/gauche é",
    "fieldtrip": "gauche é",
    "lsl": "gauche é",
}
SILENT_S, UNPLUGGED_S = 2.5, 4.5


def told_time_s(layout, values, scene):
    """The scene's time, from values that must be in our units and our order to give it."""
    if layout.modality == "eeg":
        assert layout.channels == ("C3", "C4")
        assert values[:, 1] == pytest.approx(STEADY_UV, abs=0.1)
        return values[:, 0] / UV_PER_S
    assert (layout.pairs, layout.distances_mm[:1]) in [(("S1_D2", "S2_D1"), d) for d in ((30,), ())]
    if layout.quantity == "haemoglobin":
        per_s = descriptions.haemoglobin(scene.nirs_layout, scene.light(np.ones(1)))[0]
        assert values[:, 1] / per_s[1] == pytest.approx(values[:, 0] / per_s[0], abs=1e-3)
        return values[:, 0] / per_s[0]
    assert layout.wavelengths_nm == pytest.approx((730, 850), abs=1)
    density = -np.log(values) if layout.quantity == "light" else values
    assert density[:, 2:] == pytest.approx(density[:, [0, 0]], abs=1e-4)
    return (density[:, 1] - density[:, 0]) / DENSITY_PER_S


def contract(folder, modality, name, **changes):
    scene, prefix = Clockwork(modality), "nirs-" * (modality == "nirs")
    faults = Faults(
        Fault(f"{prefix}silent", SILENT_S, 1.0), Fault(f"{prefix}unplug", UNPLUGGED_S, 0.5)
    )
    with Rig(Path(folder), scene, faults, **{modality: name}) as rig:

        def back_for_a_while(received):
            blocks = (m for m in received[-8:] if isinstance(m, Samples))
            return sum(rig.timeline.time_s(m.times_s[0]) > UNPLUGGED_S + 0.5 for m in blocks) == 8

        received = in_real_time(lambda: listen_to(rig, modality, back_for_a_while, **changes))
    blocks = [message for message in received if isinstance(message, Samples)]
    layout, offsets = blocks[0].layout, getattr(rig.instruments[modality], "offsets_uv", [0, 0])
    values = np.concatenate([block.values for block in blocks]).astype(float)
    true_s = told_time_s(layout, values - offsets[:2] if modality == "eeg" else values, scene)
    stamps_s = np.concatenate([block.times_s for block in blocks]) - rig.timeline.origin_s

    assert (np.diff(stamps_s) > 0).all() and (np.diff(true_s) > 0).all()
    assert np.median(np.diff(true_s)) == pytest.approx(1 / layout.rate_hz, rel=0.05)
    assert (stamps_s - true_s).min() > -0.01 and np.median(stamps_s - true_s) < 0.05
    assert not ((true_s > SILENT_S + 0.1) & (true_s < SILENT_S + 0.9)).any(), "an invented sample"
    lost = sum(message.lost for message in received if isinstance(message, Samples | Gap))
    assert (len(values) + lost - 1) / layout.rate_hz == pytest.approx(np.ptp(true_s), abs=0.15)
    assert sum(message.lost > 0 for message in received if isinstance(message, Gap)) >= 2

    cues = [message for message in received if isinstance(message, Cue)]
    if expected := modality == "eeg" and MARKER_NAMES.get(name.partition("-")[0]):
        assert [cue.name for cue in cues] == [expected]
        assert rig.timeline.time_s(cues[0].time_s) == pytest.approx(scene.cue.time_s, abs=0.05)


@pytest.mark.parametrize(("modality", "name"), sweep(SOURCES, *QUICK))
def test_values_units_stamps_loss_and_reconnection(tmp_path, modality, name):
    if name in ON_LSL:
        confined(contract, tmp_path, modality, name)
    else:
        contract(tmp_path, modality, name)


@pytest.mark.long
@needs_brainflow
def test_brainflows_cyton_driver_keeps_the_contract(tmp_path):
    contract(tmp_path, "eeg", "cyton", driver="brainflow", board="cyton")


def troubles(folder, name, *faults, **changes):
    def gap(received):
        return isinstance(received[-1], Gap)

    with Rig(folder, Clockwork("eeg"), Faults(*map(Fault.parse, faults)), eeg=name) as rig:
        return in_real_time(lambda: listen_to(rig, "eeg", gap, **changes))[-1].reason


@pytest.mark.parametrize(
    ("name", "faults", "changes", "complaint"),
    [
        ("rda", [], {"needed": ["Oz"]}, "no channel Oz; there are C3, C4"),
        ("rda", [], {"channels": ["C4", "Oz"]}, "its channels are C3, C4"),
        ("rda", ["board-off@0.3"], {}, "Recorder has stopped"),
        ("rda", ["garbled@0.3"], {}, "not BrainVision Recorder"),
        ("fieldtrip", ["board-off@0"], {}, "the buffer is empty"),
        ("tmsi", [], {"channels": [str(n) for n in range(30)]}, "has 24 inputs"),
    ],
)
def test_trouble_is_named(tmp_path, name, faults, changes, complaint):
    assert complaint in troubles(tmp_path, name, *faults, **changes)


@pytest.mark.parametrize("name", ["tmsi", "tmsi-delta", "rda-16"])
def test_an_open_lead_is_railed_and_a_lost_block_is_counted(tmp_path, name):
    faults = Faults(Fault("electrode-off", 0.7, 9), Fault("lost-frame", 0.4, 1))
    with Rig(tmp_path, Clockwork("eeg"), faults, eeg=name) as rig:
        received = in_real_time(listen_to, rig, "eeg", lambda _: rig.time_s > 1.2)
    assert received[-1].values[-1] == pytest.approx([RAILED_UV, STEADY_UV], abs=0.1)
    assert (
        sum(message.lost for message in received)
        == {"tmsi": 1, "tmsi-delta": 4, "rda-16": 10}[name]
    )


def test_the_simulator_refuses_to_open_lsl_to_a_network(tmp_path, monkeypatch):
    monkeypatch.setattr("socket.if_nameindex", lambda: [(1, "lo"), (2, "eth0")])
    monkeypatch.setattr("fcntl.ioctl", lambda *_: bytes(16) + b"\x01")
    monkeypatch.setattr("protocols.wire.liblsl.load", pytest.fail)
    with pytest.raises(BadInput, match="unshare"):
        Rig(tmp_path, Clockwork("eeg"), Faults(), eeg="lsl").__enter__()
