"""The systemd unit."""

import grp
import sys
from pathlib import Path

from device.config import Config
from protocols.errors import BadInput
from protocols.outputs import GpioOutput

_UNIT = """\
# Written by `brainswitch service`.
[Unit]
Description=brainswitch brain-computer interface
After=network.target bluetooth.target
# The wearer cannot start it by hand, so it is tried for ever.
StartLimitIntervalSec=0

[Service]
Type=notify
User={user}
SupplementaryGroups={groups}
ExecStart={program} run {config}
# This runs even after a crash, and after the watchdog's SIGABRT.
ExecStopPost={program} release {config}
WatchdogSec=5
Restart=always
RestartSec=2
# The guard must outlive the main process, to switch everything off.
KillMode=mixed
TimeoutStopSec=15
Nice=-5
OOMScoreAdjust=-500
UMask=0077
NoNewPrivileges=yes
PrivateTmp=yes
ProtectSystem=strict
ReadWritePaths={writable}
CacheDirectory=brainswitch
Environment=XDG_CACHE_HOME=%C/brainswitch MPLCONFIGDIR=%C/brainswitch

[Install]
WantedBy=multi-user.target
"""


def writable(path: Path, config: Config) -> list[Path]:
    own = config.state, config.journal.folder, config.calibration.folder
    folders = {Path(config.model).parent, path.parent, *map(Path, own)}
    return sorted(f for f in folders if not any(other in f.parents for other in folders))


def text(path: Path, config: Config, user: str) -> str:
    has_gpio = any(isinstance(output, GpioOutput) for output in config.switched)
    there = {group.gr_name for group in grp.getgrall()}
    return _UNIT.format(
        user=user,
        groups="dialout gpio" if has_gpio and "gpio" in there else "dialout",
        program=f"{_quoted(sys.executable)} -P -m device",
        config=_quoted(str(path)).replace("$", "$$"),
        writable=" ".join(_quoted(str(folder)) for folder in writable(path, config)),
    )


def _quoted(word: str) -> str:
    if not word.isprintable():
        raise BadInput(f"systemd cannot take the path {word!r}. Rename it.")
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'
