"""The troubles that read differently for a carer, who has the page's buttons and no terminal."""

_ASK = "ask whoever set the device up"

WORDS = {
    "not-armed": "not armed yet; press Arm under Use to switch the device on",
    "stopped": "somebody pressed STOP; press Arm under Use to switch the device on again",
    "faults": "a fault kept returning; once that is mended, press Arm under Use",
    "dozing": "the device is waiting for the wearer to wake it",
    "flat": "{name} gives no signal",
    "railed": "{name} has no contact",
    "dark": "{name} sees no light, or too much",
    "guard-starting": "the outputs are starting",
    "unconfirmed-voice": "nobody has confirmed that the loudspeaker is heard (see Set-up)",
    "unconfirmed": "nobody has confirmed that '{command}' arrives (see Set-up)",
    "no-such-voice": "the device has no voice for the language '{language}', so it speaks as in "
    f"English (check the language under Board, or {_ASK})",
    "other-voice": "the device is set up to use the voice '{voice}', and the language is "
    f"'{{language}}' (check the language under Board, or {_ASK})",
    "no-kanji": "the device's voice reads only kana, and leaves out kanji",
    "lapsed": f"the signal was late for a moment (if it goes on, {_ASK})",
    "late": "the signal comes late or in bursts, so presses are dropped and nothing stays on "
    f"(if it goes on, {_ASK})",
    "poor-for-waking": "training rated {ways} as not usable, so the wearer may be unable to wake "
    "it (calibrate again)",
    "moves-all-day": "expect it to move by mistake about {per_hour:.0f} times an hour (lower the "
    "sensitivity)",
    "no-prediction": f"spelling is slower, as no words can be predicted (if it goes on, {_ASK})",
    "poor-prediction": f"spelling is slower than it could be ({_ASK} to install {{package}})",
    "no-port": f"The port {{port}} of {{user}} does not exist. Plug it in, or {_ASK}.",
    "port-forbidden": f"The device may not use the port {{port}}. Please {_ASK}.",
    "port-allowed": "It is plugged in.",
    "slow-usb": f"Please {_ASK} to shorten the USB delay.",
    "old-model": (
        "This model was trained before deliberate acts existed. Train it again; the same "
        "calibration will do."
    ),
    "other-signals": "An earlier calibration used different sensors. Make a new full calibration.",
    "no-trials": "The calibration has no trials to learn from. Record some.",
    "few-trials": "Too few trials: '{command}' has {count}, and each command needs {least}. Record "
    "more.",
    "few-commands": "Only these commands have trials so far: {found}. Record more.",
    "not-one-command": (
        "One movement can give only one command, but the trials are for these commands: {found}."
    ),
    "little-rest": "The calibration has {idle_s:.0f} s of rest, and it needs at least "
    "{least_s:g} s. Record more trials.",
    "lacks-channels": "An earlier calibration did not have the electrodes {lacking}. Make a new "
    "full calibration.",
    "unknown-channels": "The device cannot tell where the electrodes {channels} sit on the head. "
    f"Please {_ASK} to name them.",
    "try-looser": "A quick press would be usable if {per_hour:g} false activations an hour were "
    "allowed.",
    "try-one-movement": (
        "The device notices attempts, but cannot tell them apart. Try one movement."
    ),
}
