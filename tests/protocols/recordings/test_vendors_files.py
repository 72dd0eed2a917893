"""Files as vendors' programs saved them."""

import json
import shutil
from collections import Counter

import numpy as np
import pytest

from actors.nirs.haemoglobin import beer_lambert
from protocols import recordings
from protocols.errors import BadInput
from protocols.messages import Gap
from protocols.recordings import Hints
from protocols.sensors.optodes import Probe


@pytest.fixture
def load(shared):
    return lambda name, **hints: recordings.load(str(shared / "formats" / name), Hints(**hints))


def counts(recording):
    return Counter(marker.name for marker in recording.markers)


@pytest.mark.long
def test_they_are_read_as_mne_reads_them(shared, load):
    expected = json.loads((shared / "formats/expected.json").read_text())
    expected["bdf/test_bdf_stim_channel.bdf"]["markers"] = {"1": 7, "2": 1, "4": 1}  # its status
    assert len(expected) >= 12
    for name, facts in expected.items():
        read = load(name)
        stream = getattr(read, facts["kind"])
        assert stream.layout.rate_hz == pytest.approx(facts["rate_hz"], rel=1e-4), name
        assert stream.seconds == pytest.approx(facts["seconds"], abs=0.006), name
        assert counts(read) == facts.get("markers", {}), name
        assert len(getattr(stream.layout, "pairs", ())) == facts.get("pairs", 0), name


def test_what_lacks_samples_or_a_rate_says_so(load):
    with pytest.raises(BadInput, match="no samples"):
        load("snirf/no-data.snirf")
    with pytest.raises(BadInput, match="--rate"):
        load("openbci-gui/sdconverted-2014-10.txt")
    assert load("openbci-gui/sdconverted-2014-10.txt", rate_hz=250).eeg.values.shape == (3471, 8)


def test_jittered_stamps_of_a_headband_make_one_even_stream(load):
    read = load("csv/muse-ssvep.csv")
    assert read.eeg.layout.rate_hz == pytest.approx(256, abs=0.05)
    assert np.ptp(np.diff(read.eeg.times_s)) < 1e-9
    assert counts(read) == {"1": 14, "2": 18}


def test_homer_has_its_short_pairs_and_nirx_its_saturation(load):
    distances_mm = np.array(load("homer/tapping-day1.nirs").nirs.layout.distances_mm)
    assert ((distances_mm > 15).sum(), (distances_mm < 15).sum()) == (36, 15)
    assert np.isnan(load("nirx/nirsport-saturated").nirs.values).any()


@pytest.mark.long
def test_xdf_goes_by_its_stamps(load):
    tapping = load("xdf/cortivision-tapping.xdf")
    assert tapping.nirs.layout.rate_hz == pytest.approx(9.13, abs=0.005)
    assert tapping.nirs.layout.distances_mm == (30.0,) * 16 + (8.0,) * 2
    assert counts(tapping) == {"LEFT": 12, "RIGHT": 12, "NOTHING": 12}
    resets = load("xdf/clock_resets.xdf").eeg
    longest = max(m.lost for _, m in resets.messages(10) if isinstance(m, Gap))
    assert longest / resets.layout.rate_hz == pytest.approx(273.6, abs=0.5)
    assert load("xdf/empty_streams.xdf").eeg.values[:, 0].tolist() == list(range(10))


@pytest.mark.long
def test_options_describe_columns_that_an_xdf_does_not(shared, load, tmp_path):
    path = shutil.copy(shared / "formats/xdf/cortivision-tapping.xdf", tmp_path)
    assert recordings.load(path).nirs.layout.wavelengths_nm == (0, 0)
    probe = Probe({"S1_D1": 30, "S2_D2": None}, 25, (760, 850))
    read = recordings.load(path, Hints(probe=probe)).nirs
    assert read.layout.distances_mm == (30, 25)
    assert np.array_equal(read.values, load("xdf/cortivision-tapping.xdf").nirs.values[:, :4])


@pytest.mark.parametrize(
    ("name", "cut"),
    [
        ("bdf/test_bdf_stim_channel.bdf", None),
        ("gdf/exo-subject03-15.25.23.gdf", None),
        ("brainvision/test_NO.vhdr", "test_NO.eeg"),
        ("xdf/clock_resets.xdf", None),
        ("openbci-gui/gui-v6-blinks-jawClench-alpha.txt", None),
    ],
)
def test_a_file_that_is_cut_off_keeps_what_is_whole(shared, load, tmp_path, caplog, name, cut):
    folder, _, file = name.partition("/")
    shutil.copytree(shared / "formats" / folder, tmp_path / folder, copy_function=shutil.copyfile)
    data = (tmp_path / folder / (cut or file)).read_bytes()
    (tmp_path / folder / (cut or file)).write_bytes(data[: len(data) * 2 // 3 + 7])
    whole = load(name).eeg.values
    caplog.clear()
    kept = recordings.load(str(tmp_path / name)).eeg.values
    assert 0.5 < len(kept) / len(whole) < 0.7
    assert np.array_equal(kept, whole[: len(kept)])
    assert "whole" in caplog.text


def test_shimadzus_absorbance_and_haemoglobin_tell_the_same(load):
    density, given = (load(f"shimadzu/{name}.txt") for name in ("small_labnirs", "hb_only"))
    assert counts(density) == counts(given) == {"1": 1, "2": 1, "0": 1}
    layout, changes = density.nirs.layout, density.nirs.values - density.nirs.values[0]
    ours = changes[:, :3] @ beer_lambert(layout.wavelengths_nm, [6] * 3, [30])[0].T
    assert (layout.pairs, layout.rate_hz) == (("S2_D1", "S2_D2"), pytest.approx(1 / 0.021))
    assert np.corrcoef(ours.ravel(), given.nirs.values[:, :2].ravel())[0, 1] > 0.9
    assert ours.std() == pytest.approx(given.nirs.values[:, :2].std(), rel=0.3)
