"""What the page says of a calibration that the carer is about to start."""

from typing import Any

import msgspec

from device.calibration import plan, tasks, wording
from device.calibration.feedback import has_feedback
from device.config import Config
from protocols.errors import BadInput
from protocols.troubles import for_carer


def view(config: Config, written: str) -> dict[str, Any]:
    """Return the briefing for a `PlanRequest` in JSON, or a note that says what is wrong."""
    try:
        request = msgspec.json.decode(written, type=plan.PlanRequest)
        commands = plan.commands(config, request.paradigm)
        chosen = tasks.checked(request.tasks or (), request.paradigm, commands)
    except msgspec.MsgspecError:
        return {"briefing": "", "notes": ["Choose what the wearer will do."], "hasFeedback": False}
    except BadInput as error:
        return {"briefing": "", "notes": [for_carer(error)], "hasFeedback": False}
    return {
        "briefing": wording.briefing(request.paradigm, commands, chosen),
        "notes": tasks.placement(config, chosen),
        "hasFeedback": has_feedback(request.paradigm, chosen),
    }
