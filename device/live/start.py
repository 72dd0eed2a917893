"""What a device starts from: its model, and all that earlier runs have left in its state folder."""

from pathlib import Path
from typing import NamedTuple, Self

from actors.arbiter.permission import Permission
from device.config import Config
from device.config.preferences import preferred
from device.live.state_folder import StateFolder
from protocols.errors import BadInput
from protocols.files import lockouts, talk_file
from protocols.files.disk import stamp
from protocols.files.run_note import RunNote
from protocols.model import Model
from protocols.notices import Alarm, Preferred
from protocols.troubles import Trouble, cause, trouble


class Start(NamedTuple):
    """The state that a device starts with, all read before the event loop runs.

    Only `run --persist` sets the last three fields.
    """

    folder: StateFolder
    model: Model | Trouble  # or why there is none
    permission: Permission
    kept: talk_file.Kept
    troubles: tuple[Trouble, ...]
    alarm: Alarm
    preferred: Preferred
    note: RunNote | None = None
    persists: bool = False
    follows_crash: bool = False  # if so, the last guard may still hold the ports

    @classmethod
    def of(
        cls,
        config: Config,
        folder: StateFolder,
        model: Model | Trouble | None,
        arm: bool = False,
        practising: bool = False,
    ) -> Self:
        """Read the starting state.

        Without a model, the device only listens to its sources and keeps the outputs off.
        """
        arm |= config.arm
        lockout, kept, troubles = folder.lockout(), talk_file.BLANK, []
        if folder.trouble:  # a STOP may have gone unrecorded, so only a person arms
            arm, troubles = False, [folder.trouble]
        else:
            practising |= lockouts.is_practising(folder.path)
            try:
                kept = talk_file.read(folder.path)
            except BadInput as error:
                talk_file.set_aside(folder.path)
                troubles.append(trouble("talk-lost", why=cause(error)))
        permission = Permission(arm, lockout, practising=practising)
        alarm = Alarm(is_called=kept.called and lockout != "stop")
        is_gone = stamp(lockouts.had_model(folder.path)) and not stamp(Path(config.model))
        model = model or (trouble("model-gone") if is_gone else trouble("no-model"))
        return cls(
            folder, model, permission, kept, (*troubles,), alarm, preferred(Path(config.state))
        )
