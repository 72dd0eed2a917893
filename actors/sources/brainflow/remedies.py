"""Turn BrainFlow's errors into causes and remedies."""

import re

from actors.sources.brainflow.amplifiers import Transport
from actors.sources.brainflow.installation import BUILD

_SILENT = "the amplifier does not answer; {advice}"
_BUSY = "another program is using the amplifier; end that program"
_BROKEN = "the link to the amplifier broke; {advice}"
_GARBLED = "the device that answers is not this kind of amplifier; correct `board`, and {advice}"
_BY_CODE = {
    1: _BUSY,
    2: "BrainFlow cannot open the port or the Bluetooth adapter; {advice}",
    3: "the port does not accept serial port settings; correct `port`",
    4: _BROKEN,
    5: _GARBLED,
    6: _GARBLED,
    7: _SILENT,
    13: "BrainFlow refuses the settings; check `port`, `address` and `serial_number`",
    14: f"this BrainFlow was built without that amplifier; {BUILD}",
    16: _BUSY,
    17: "BrainFlow cannot reach the amplifier; {advice}",
    18: _SILENT,
}
_DEBIAN_PACKAGES = {"libbluetooth.so": "libbluetooth3", "libdbus-1.so": "libdbus-1-3"}
_LOG_PREFIX = re.compile(r"^(\[[^]]*\] *)+")
_LONGEST_QUOTE = 200


def of_exit_code(code: int, transport: Transport) -> str:
    known = _BY_CODE.get(code, f"BrainFlow failed with its code {code}; {{advice}}")
    return known.format(advice=transport.advice)


def of_loading(error: OSError) -> str:
    """Return the cause and remedy when a library for the right processor still does not load."""
    wanted = [name for library, name in _DEBIAN_PACKAGES.items() if library in str(error)]
    remedy = f"run `sudo apt install {wanted[0]}`" if wanted else BUILD
    return f"BrainFlow does not load ({error}); {remedy}"


def with_last_words(text: str, log: str) -> str:
    """Add the log's last line, without its time, so that one fault always reads the same."""
    last = _LOG_PREFIX.sub("", log.strip().rpartition("\n")[2]).strip(" .")[:_LONGEST_QUOTE]
    return f'{text} (BrainFlow says "{last}")' if last else text
