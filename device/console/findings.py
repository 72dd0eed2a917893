"""`doctor`'s findings for the Fit page, from a device that is running and keeps its ports."""

from device.config import Config
from device.console.controller import Controller
from device.console.monitor import Monitor
from device.doctor import finding, signals
from device.doctor.finding import Finding
from protocols.messages import Modality
from protocols.troubles import CARER, for_carer, sentence

_TITLES = {"eeg": "EEG amplifier", "nirs": "NIRS device"}


def of(controller: Controller) -> list[dict[str, str]]:
    return [
        {"part": part, "grade": grade, "text": f"{for_carer(text)} {for_carer(remedy)}".strip()}
        for part, own in parts(controller).items()
        for grade, text, remedy in own
    ]


def parts(controller: Controller) -> dict[str, list[Finding]]:
    config, model = controller.config, controller.model
    untrained = Finding("fair", "There is no model yet.", "Calibrate, once the contacts are good.")
    own = finding.of_model(config, model) if model else untrained
    return of_running(config, controller.monitor) | {"Model": [own]}


def of_running(config: Config, monitor: Monitor) -> dict[str, list[Finding]]:
    """Return the findings for the sources and the outputs."""
    found = {_TITLES[name]: _source(config, monitor, name) for name in config.sources}
    return found | {"Outputs": _outputs(config, monitor)}


def _source(config: Config, monitor: Monitor, name: Modality) -> list[Finding]:
    port, signal = config.source_ports.get(name), monitor.signals[name]
    found = finding.of_port(port, f"the {_TITLES[name]}") if port else []
    if not signal.is_live:
        return [*found, Finding("bad", f"No signal: {signal.trouble}.")]
    return found + signals.of_recent(signal.blocks)


def _outputs(config: Config, monitor: Monitor) -> list[Finding]:
    if (report := monitor.report) is None:
        return []
    remedy = "Check its power and its cable."
    found = [
        Finding("bad", f"“{output.command}”: {fault}.", remedy)
        if fault
        else Finding("good", f"“{output.command}” is connected.")
        for output, fault in zip(config.switched, report.faults, strict=False)
    ]
    return found + [Finding("fair", sentence(each, CARER)) for each in report.mishaps]
