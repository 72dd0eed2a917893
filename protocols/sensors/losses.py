"""Decide which losses of samples are bridged and which interrupt the signal, live or in a file."""

from protocols.messages import BRIDGED_S, Layout

# Lost samples per received sample, over about a second. In a real Cyton's worst second of half an
# hour this is 0.16, and 0.21 with a Daisy.
_MAX_LOSS = 0.25


class Losses:
    """The recent losses of one run of samples."""

    def __init__(self, layout: Layout) -> None:
        self._longest = BRIDGED_S[layout.modality] * layout.rate_hz
        self._most = max(self._longest, _MAX_LOSS * layout.rate_hz)
        self._retained = max(0.0, 1 - 1 / layout.rate_hz)
        self._recent = 0.0

    def bridges(self, missing: int, after: int) -> bool:
        """Note a loss, `after` samples since the last one. Return False if it counts as a gap."""
        self._recent = self._recent * self._retained**after + missing
        if missing <= self._longest and self._recent <= self._most:
            return True
        self._recent = 0.0
        return False
