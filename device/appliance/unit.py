"""The systemd unit."""

import grp
import sys
from collections.abc import Sequence
from pathlib import Path

from device.config import Config
from protocols.errors import BadInput

_UNIT = """\
# Written by `brainswitch service`.
[Unit]
Description=brainswitch brain-computer interface
After=network.target bluetooth.target sys-kernel-config.mount
# The wearer cannot start it by hand, so systemd never stops restarting it.
StartLimitIntervalSec=0

[Service]
Type=notify
User={user}
SupplementaryGroups={groups}
{before}ExecStart={program} run {config} --persist
# This runs even after a crash, and after the watchdog's SIGABRT.
ExecStopPost={program} release {config}
WatchdogSec={watchdog_s:g}
Restart=always
RestartSec=2
# The guard must outlive the main process, to switch everything off and to keep the alarm.
KillMode=process
TimeoutStopSec=15
Nice=-5
# The guard raises its own priority further.
LimitNICE=-15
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
_WATCHDOG_S = 5.0
_BEFORE = """\
# A reboot removes these ports, so recreate them as root. If that fails, `run` reports it.
{}ExecStartPre=-+udevadm settle --timeout=5
"""


def writable(path: Path, config: Config) -> list[Path]:
    own = config.state, config.journal.folder, config.calibration.folder
    folders = {Path(config.model).parent, path.parent, *map(Path, own)}
    return sorted(f for f in folders if not any(other in f.parents for other in folders))


def text(path: Path, config: Config, user: str, scripts: Sequence[str] = ()) -> str:
    """Return the unit file. The shell `scripts` run before each start, to create ports."""
    wanted = {name for output in config.switched for name in output.system_groups}
    wanted |= {name for output in config.routes.outputs for name in output.system_groups}
    wanted |= {name for source in config.sources.values() for name in source.system_groups}
    there = {group.gr_name for group in grp.getgrall()}
    # Taking up a new model stops the sources, and the watchdog is not fed meanwhile.
    closing_s = sum(source.closing_s for source in config.sources.values())
    remaking = (f"ExecStartPre=-+/bin/sh -c {_argument(script)}\n" for script in scripts)
    return _UNIT.format(
        watchdog_s=_WATCHDOG_S + 2 * closing_s,
        user=user,
        groups=" ".join(["dialout", *sorted(wanted & there)]),
        before=_BEFORE.format("".join(remaking)) if scripts else "",
        program=f"{_quoted(sys.executable)} -P -m device",
        config=_argument(str(path)),
        writable=" ".join(_quoted(str(folder)) for folder in writable(path, config)),
    )


def _argument(word: str) -> str:
    return _quoted(word).replace("$", "$$")


def _quoted(word: str) -> str:
    if not word.isprintable():
        raise BadInput(f"systemd cannot use the path {word!r}. Rename it.")
    return '"' + word.replace("\\", "\\\\").replace('"', '\\"').replace("%", "%%") + '"'
