"""The wording of every trouble for an engineer, whose remedies may need a terminal."""

_ARM = "`brainswitch arm` arms it"
_MEND = "set the USB bridge's latency_timer to 1 ms, or close other programs"
_POOR = "training rated {ways} as not usable"
_MOVES = "expect it to move by mistake about {per_hour:.0f} times an hour"

WORDS = {
    "told": "{text}",
    # Why the device is in its state
    "no-model": "the outputs stay off until a calibration is done",
    "model-gone": "the model's file is gone; restore it, or calibrate again",
    "not-armed": f"not armed yet; {_ARM}",
    "stopped": f"stopped by a person; {_ARM}",
    "faults": f"a fault kept returning; once that is mended, {_ARM}",
    "practice": "the outputs are off",
    "asleep": "paused by the wearer",
    "dozing": "only a deliberate act counts",
    "scanning": "scanning, at '{item}'",
    # The signals
    "waiting": "waiting for signals",
    "settling": "waiting for the signal to settle",
    "not-resting": "waiting for the wearer to rest",
    "signal": "{modality}: {why}",
    "eeg-alone": "deciding from EEG alone (NIRS: {why})",
    "stranded": "nothing moves without NIRS",
    "jolt": "a jolt has disturbed the NIRS, so no press counts for a few seconds",
    "hidden": "blinks, clenching or shaking keep hiding the signal, so attempts are missed",
    "stuck": (
        "the signal has looked like an attempt for a long time, so a new attempt cannot count; "
        "check the cap"
    ),
    "noisy": "{name} is noisy",
    "flat": "{name} is flat",
    "railed": "{name} is railed",
    "loose": "{name} is loose",
    "dark": "{name} is dark or saturated",
    # The outputs
    "guard-starting": "the guard is starting",
    "no-output": "no output can be reached",
    "lapsed": f"a lease ran out, which switches every output off ({_MEND})",
    "late": f"the signal comes late or in bursts, so presses are dropped and nothing stays on "
    f"({_MEND})",
    "dropped": "a press of '{command}' was dropped, because {why}",
    "off-time": "'{command}' is in its off-time of {seconds:g} s",
    "undelivered": "'{command}' was not delivered: {why}",
    "alarm-undelivered": "the alarm was not delivered: {why}",
    "unspoken": "the wearer's message was not delivered: {why}",
    "no-voice": "no voice has said it",
    "no-such-voice": "espeak-ng has no voice for the language '{language}', so it speaks as in "
    "English (name another program as `voice`, or leave speaking to a page with `voice = []`)",
    "other-voice": "the configuration names the voice '{voice}', and the language is '{language}' "
    "(take `-v` out of the program's arguments, or set the language)",
    "no-kanji": "espeak-ng reads only kana, and leaves out kanji",
    "cut-short": "a STOP cut it short",
    "ended": "the device ended or restarted",
    "not-switched": "its output did not switch",
    "unconfirmed-voice": "nobody has confirmed that the loudspeaker is heard (test it under Set-up "
    "in the console, or with `brainswitch doctor --click`)",
    "unconfirmed": "nobody has confirmed that '{command}' arrives (test it under Set-up in the "
    "console, or with `brainswitch doctor --click`)",
    "messages-lost": "messages may have been lost, because the device fell behind",
    "refused": (
        "the choice of '{label}' was not carried out, because the outputs had just gone off"
    ),
    # The screens
    "no-targets": "no page is showing the flicker targets; open the wearer's screen, and agree to "
    "the flicker",
    "slow-targets": "the screen is too slow for the flicker targets",
    "no-board": "no screen is showing the board; open the wearer's screen",
    "no-cells": "no screen is showing the flickering board; open the wearer's screen, and agree to "
    "the flicker",
    "no-console": "the console cannot start: {why}",
    # The model, and what is stored
    "poor-model": f"{_POOR} (calibrate again)",
    "poor-for-board": f"{_POOR}, so the wearer may be unable to use the board (calibrate again)",
    "poor-for-waking": f"{_POOR}, so the wearer may be unable to wake it (calibrate again, or "
    "remove [wake])",
    "moves-by-mistake": f"{_MOVES} (lower the sensitivity)",
    "moves-all-day": f"{_MOVES} (add [wake], or lower the sensitivity)",
    "board-loading": "the board is being read",
    "starter-board": "The starter board is shown instead. {why}.",
    "not-recording": "the signals are not being recorded: {why}",
    "older-settings": "the console's settings were damaged, so their spare copy is in use",
    "lost-settings": "the console's settings were damaged, so the defaults are in use (check them "
    "and the board, and save them again)",
    "older-board": "the latest edit of the board cannot be read, so an earlier one is in use",
    "damaged-sitting": "The recording {name} is damaged, so it is left out.",
    "holed-sitting": "A part of the recording {name} is damaged, so that part is left out.",
    "damaged-calibration": "The calibration {name} cannot be read, so it is left out.",
    "no-history": "the day's history is not being kept: {why}",
    "not-learning": "the device cannot learn from the wearer's choices: {why}",
    "no-prediction": "spelling is slower, as no words can be predicted: {why}",
    "poor-prediction": "spelling is slower without the package {package} (`pip install {package}`)",
    "no-sayings": "prediction cannot keep the wearer's own words: {why}",
    "not-kept": "a restart would lose the wearer's message and any call for help: {why}",
    "talk-lost": "the wearer's last message could not be read, so it is lost: {why}",
    # The device's own parts
    "failed": "the {part} failed: {why}",
    "hung": "the {part} hung",
    "down": "the {part} has not started again",
    "behind": "the {part} fell behind",
    "restarted": "the {part} restarted",
    "often": "{why}, {count} times within {within_s:g} s",
    "left-out": "{why}, so it is left out for a minute",
    # Refusals and advice that can also reach the console
    "no-port": "The port {port} of {user} does not exist. {remedy}",
    "port-forbidden": "You may not use the port {port}. {remedy}",
    "port-allowed": "Permissions: you may use {port}.",
    "slow-usb": (
        "Run `echo 1 | sudo tee {timer}`. To make that permanent, use the rule that `brainswitch "
        "service` writes."
    ),
    "fits-but": "It fits, but {why}.",
    "old-model": (
        "This model was trained before deliberate acts existed, and {purpose} needs them. Train "
        "it again; the same calibration will do."
    ),
    "other-signals": "{first} and {second} do not hold the same signals. Give only EEG, only NIRS, "
    "or both each time; two files of one run are written EEG_FILE+NIRS_FILE.",
    "no-trials": "The recordings have no markers, so there are no trials to learn from.",
    "few-trials": "Too few trials: '{command}' has {count}, and each command needs {least}. Record "
    "more, or leave a marker out by naming the others with --cue.",
    "few-commands": "The markers give too few commands for the {paradigm} paradigm: {found}. Check "
    "--cue, or use --paradigm switch for one movement.",
    "not-one-command": (
        "A switch has one command, but the markers give {found}. Say which markers mean what, as "
        "in --cue T1=press --cue T0=rest."
    ),
    "little-rest": "The recordings hold {idle_s:.0f} s of idle time, not counting {grace_s:g} s "
    "after each cue, and at least {least_s:g} s are needed. If one of {commands} means rest, say "
    "so with --cue MARKER=rest, and name the others too. Otherwise record longer rests, or add an "
    "idle recording.",
    "lacks-channels": "{name} has no EEG channel {lacking}. Leave that recording out, or name "
    "channels that all of them have with --channels.",
    "unknown-channels": "We cannot tell which of the channels {channels} lie over the right part "
    "of the brain. Name them with --channels.",
    "try-looser": "A quick press would be usable if {per_hour:g} false activations an hour were "
    "allowed (--false-per-minute {per_minute:g}).",
    "try-one-movement": (
        "The device notices attempts, but cannot tell them apart. Try one movement, with scanning."
    ),
}
