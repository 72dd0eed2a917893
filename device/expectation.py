"""A model's verdict in plain words, for the terminal and the console."""

from protocols.model import Model, Verdict

_MANY_TRIALS = 30


def figures(verdict: Verdict) -> list[tuple[str, str]]:
    delay = "none" if verdict.delay_s is None else f"{verdict.delay_s:.1f} s (median)"
    false = (
        f"{verdict.false_per_minute:.2f} a minute (up to {verdict.false_bound:.2f}, "
        f"as we saw only {verdict.idle_minutes:.1f} idle minutes)"
    )
    rows = [
        ("hits", f"{verdict.hit:.0%} (chance gives {verdict.chance:.0%})"),
        ("wrong commands", f"{verdict.wrong:.0%}"),
        ("delay", delay),
        ("false activations", false),
    ]
    if verdict.false_at_rest is not None:
        rows.append(("in a long rest", _often(verdict.false_at_rest)))
    return rows


def in_brief(verdict: Verdict) -> str:
    rate = max(verdict.false_per_minute, verdict.false_at_rest or 0.0)
    return (
        f"{verdict.hit:.0%} of attempts work. It fires by mistake {_often(rate)}, as far as the "
        f"calibration shows, and at worst {max(rate, verdict.false_bound):.1f} times a minute."
    )


def _often(per_minute: float) -> str:
    return f"about {per_minute:.1f} times a minute" if per_minute >= 0.05 else "rarely"


def advice(model: Model) -> list[str]:
    """What to try, the most promising first."""
    verdict, found = model.verdict, []
    if verdict.false_bound > 3 * model.false_per_minute:
        found.append(
            f"To be sure of {model.false_per_minute:g} false activations a minute, add a "
            f"recording of {max(5, 3 / model.false_per_minute):.0f} minutes in which "
            "nothing is attempted."
        )
    if verdict.usable:
        return found
    found = []
    looser = [each for each in model.settings if each.verdict.usable]
    if looser and looser[0].false_per_minute > model.false_per_minute:
        found.append(
            f"It would be usable if {looser[0].false_per_minute:g} false activations a minute "
            "were allowed."
        )
    if verdict.wrong > max(0.1, verdict.hit / 3):
        found.append("Attempts are noticed but confused. Try one movement, with scanning.")
    found.append("Check the contact of the electrodes and optodes.")
    if model.paradigm == "ssvep":
        found.append("Bring the targets nearer, dim the room, or try other flicker rates.")
    else:
        found.append("Ask the person to really attempt the movement, or try flickering targets.")
    if model.nirs is None and model.paradigm != "ssvep":
        found.append("NIRS would help to tell attempts from rest.")
    if verdict.cues < _MANY_TRIALS:
        found.append(f"Record more trials: {verdict.cues} are few.")
    return found


def explain(model: Model) -> str:
    verdict = model.verdict
    lines = [f"Expected, from {verdict.cues} trials that the classifier had not seen:"]
    lines += [f"  {name:<18} {text}" for name, text in figures(verdict)]
    lines.append("Control is usable." if verdict.usable else "Control is not usable.")
    return "\n".join(lines + [f"  {text}" for text in advice(model)])
