"""The morning check under a mock clock, with a wearer who is made of stretches of scores."""

import trio
import trio.testing

from device.calibration.morning import MorningCheck
from protocols.messages import Evidence, Quality


def checked(model, answer, **options):
    """A finished check, with its `advice`, and the cues that it gave.

    `answer(command)` gives each modality's scores as `[step, (seconds from the prompt, score...)]`.
    """
    cues = []

    async def main():
        async def prompt(cue):
            cues.append(cue)
            for modality, steps in answer(cue.name).items():
                for since_s, *scores in steps.tolist():
                    check.hear(Evidence(modality, cue.time_s + since_s, tuple(scores), Quality(0)))

        check = MorningCheck(model, 0.0, **options)
        check.advice = await check.run(prompt)
        return check

    return trio.run(main, clock=trio.testing.MockClock(autojump_threshold=0)), cues
