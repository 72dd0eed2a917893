"""Whether the wearer's screen may flicker. Any page can agree, and any page can end all flicker."""

from pathlib import Path

import trio

from device.config import preferences


class FlickerConsent:
    def __init__(self, state: Path) -> None:
        self.withdrawals = 0  # at each, every page forgets that its own box was ticked
        self._state = state
        self._is_withdrawn = False  # here, whatever the disk has made of that
        self._writing = trio.StrictFIFOLock()

    @property
    def is_given(self) -> bool:
        """Return whether flicker is agreed to. This reads the disk, in case a STOP was missed."""
        return not self._is_withdrawn and preferences.is_flicker_agreed(self._state)

    def withdraw(self) -> None:
        """End the flicker at once, without waiting for the disk."""
        self._is_withdrawn, self.withdrawals = True, self.withdrawals + 1

    async def set(self, agreed: bool) -> None:
        if not agreed:
            self.withdraw()
        before = self.withdrawals
        async with self._writing:
            await trio.to_thread.run_sync(preferences.agree_to_flicker, self._state, agreed)
            if agreed and self.withdrawals != before:  # a STOP came meanwhile, and it stands
                await trio.to_thread.run_sync(preferences.agree_to_flicker, self._state, False)
            else:
                self._is_withdrawn = not agreed
