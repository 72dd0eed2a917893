"""What the wearer's own screen shows. It decides nothing: every choice is the device's."""

from typing import Any

import trio

from device.console import snapshot
from device.console.controller import Controller
from device.console.open_board import OpenBoard
from device.judging import description
from protocols.aac import pages
from protocols.aac.languages import phrases
from protocols.aac.messages import MOST_WORDS, Offer
from protocols.troubles import WEARER

_BETWEEN_PROMPTS = {"command": None, "headline": "Rest", "sentence": "Do nothing. A cue will come."}


def view(controller: Controller) -> snapshot.Values:
    monitor, model, status = controller.monitor, controller.model, controller.monitor.status
    console, board, values = (
        controller.config.console,
        controller.board,
        snapshot.common(controller),
    )
    choice, offer, outcome = monitor.choice, monitor.offer, monitor.outcome
    is_practice = status is not None and status.state == "practice"
    troubles = status.troubles if status and not is_practice else ()
    targets = description.targets(model) if model else []
    if offer and not is_practice:
        targets = [(command, hz) for command, hz in targets if command in offer.commands]
    if session := snapshot.session(controller):
        targets, values["cue"] = session["targets"], session
    elif controller.morning and not controller.morning.advice:
        values["cue"] = values["cue"] or _BETWEEN_PROMPTS
    return values | {
        "board": board and _board(controller, board, offer),
        "choice": choice
        and {
            "at": choice.time_s,
            "label": choice.label,
            "result": outcome.result if outcome.choice_s == choice.time_s else "under way",
        },
        "targets": targets,
        "notes": sorted({each.words(WEARER) for each in troubles if each.code in WEARER}),
        "lamps": bool(console and console.lamps),
        "deviceSpeaks": bool(status and status.speaks),
        "phrases": phrases(controller.locale).screen,
        "speaksOffers": controller.preferences.speaks_offers,
    }


def _board(controller: Controller, board: OpenBoard, offer: Offer | None) -> dict[str, Any]:
    known = board.reading.pages
    if offer is None:
        home = pages.controls(known[0], True, board.reading.locale)
        shown = tuple(cell.label for cell in (*known[0].cells, *home.values()))
        offer = Offer(0, shown, controls=tuple(home), locale=board.reading.locale)
    end = len(offer.labels) - len(offer.controls)
    first = end - (offer.words or 0)
    labels, controls = offer.labels[:first], zip(offer.controls, offer.labels[end:], strict=True)
    is_ours = offer.page < len(known) and labels == tuple(c.label for c in known[offer.page].cells)
    # Until the device has taken up a change, its own words are shown, with no pictures.
    bare = [{"label": text, "row": at // 4, "column": at % 4} for at, text in enumerate(labels)]
    return {
        "name": known[offer.page].name if is_ours else "",
        "cells": board.cells(offer.page) if is_ours else bare,
        "words": [{"label": text} for text in offer.labels[first:end]],
        "wordPlaces": 0 if offer.words is None else MOST_WORDS,
        "controls": [
            {"label": text, "picture": f"/pictures/{name}.svg", "help": name == "help"}
            for name, text in controls
        ],
        "locale": offer.locale,
        "names": [*map(phrases(offer.locale).listed, offer.names)],  # what is said of each group
        "number": offer.number,
        "groups": offer.groups,
        "beat": _beat(controller, offer),
        "evidence": offer.evidence or _waking(controller, offer),
        "draft": offer.draft,
        "said": offer.said,
    }


def _waking(controller: Controller, offer: Offer) -> list[float]:
    """Return how far a look at each target has come towards waking the device."""
    decision, model = controller.monitor.decision, controller.model
    if offer.groups or not (decision and model and model.kind.flickers):
        return []
    shares = dict(zip(model.commands, decision.progress, strict=False))
    return [round(shares.get(command, 0.0), 1) for command in offer.commands]


def _beat(controller: Controller, offer: Offer) -> dict[str, Any] | None:
    """Return whether the offer is being announced or answered, and for how much longer."""
    if offer.beat_s is None or not (model := controller.model) or model.kind.act != "beats":
        return None
    until_s = offer.beat_s - trio.current_time()
    left_s = until_s + model.beat().attempt_s
    phase, seconds = ("ready", until_s) if until_s > 0 else ("attempt", left_s)
    return {"phase": phase if left_s > 0 else "relax", "seconds": seconds / controller.setup.speed}
