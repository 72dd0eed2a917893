"""The wording of troubles whose remedy is an option, for programs that import `brainswitch`."""

WORDS = {
    "few-trials": "Too few trials: '{command}' has {count}, and each command needs {least}. Record "
    "more, or leave a marker out by naming the others in cues=.",
    "few-commands": "The markers give too few commands for the {paradigm} paradigm: {found}. Check "
    "cues=, or use paradigm='switch' for one movement.",
    "not-one-command": (
        "A switch has one command, but the markers give {found}. Say which markers mean what, as "
        "in cues={{'T1': 'press', 'T0': 'rest'}}."
    ),
    "little-rest": "The recordings hold {idle_s:.0f} s of idle time, not counting {grace_s:g} s "
    "after each cue, and at least {least_s:g} s are needed. If one of {commands} means rest, say "
    "so with cues={{marker: 'rest'}}, and name the others too. Otherwise record longer rests, or "
    "add an idle recording.",
    "lacks-channels": "{name} has no EEG channel {lacking}. Leave that recording out, or name "
    "channels that all of them have in channels=.",
    "unknown-channels": "We cannot tell which of the channels {channels} lie over the right part "
    "of the brain. Name them in channels=.",
    "try-looser": "A quick press would be usable if {per_hour:g} false activations an hour were "
    "allowed (false_per_minute={per_minute:g}).",
}
