"""The consent to flicker. `test_wearers_screen.py` has it in a browser."""

from device.config import preferences
from device.live import control_client
from protocols.files import lockouts


def test_a_stop_ends_the_consent_to_flicker_with_no_console_and_no_device(tmp_path):
    preferences.agree_to_flicker(tmp_path, True)
    lockouts.keep(tmp_path, "sleep")
    control_client.arm(tmp_path)
    assert preferences.is_flicker_agreed(tmp_path)
    control_client.stop(tmp_path)
    assert not preferences.is_flicker_agreed(tmp_path)
    preferences.agree_to_flicker(tmp_path, True)  # as for the morning check, before arming
    control_client.arm(tmp_path)
    assert preferences.is_flicker_agreed(tmp_path)
