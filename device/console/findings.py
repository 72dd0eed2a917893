"""`doctor`'s findings for the Fit page, from a device that is running and keeps its ports."""

from device.console.controller import Controller
from device.doctor import finding, signals
from device.doctor.finding import Finding
from protocols.messages import Modality
from protocols.troubles import CARER, for_carer, sentence

_TITLES = {"eeg": "EEG amplifier", "nirs": "NIRS device"}


def of(controller: Controller) -> list[dict[str, str]]:
    config = controller.config
    untrained = Finding("fair", "There is none yet.", "Calibrate, once the contacts are good.")
    parts = {_TITLES[name]: _source(controller, name) for name in config.sources}
    parts["Outputs"] = _outputs(controller)
    parts["Model"] = [finding.of_model(config, controller.model) if controller.model else untrained]
    return [
        {"part": part, "grade": grade, "text": f"{for_carer(text)} {for_carer(remedy)}".strip()}
        for part, own in parts.items()
        for grade, text, remedy in own
    ]


def _source(controller: Controller, name: Modality) -> list[Finding]:
    port, signal = controller.config.source_ports.get(name), controller.monitor.signals[name]
    found = finding.of_port(port, f"the {_TITLES[name]}") if port else []
    if not signal.is_live:
        return [*found, Finding("bad", f"No signal: {signal.trouble}.")]
    return found + signals.of_recent(signal.blocks)


def _outputs(controller: Controller) -> list[Finding]:
    if (report := controller.monitor.report) is None:
        return []
    remedy = "Check its power and its cable."
    found = [
        Finding("bad", f"“{output.command}”: {fault}.", remedy)
        if fault
        else Finding("good", f"“{output.command}” is connected.")
        for output, fault in zip(controller.config.switched, report.faults, strict=False)
    ]
    return found + [Finding("fair", sentence(each, CARER)) for each in report.mishaps]
