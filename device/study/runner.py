"""Running a study: each part for each person is a job of its own."""

import importlib
from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from joblib import Parallel, cpu_count, delayed

from device.study import advice, group, overview, self_paced
from device.study.results import SENSORS, VERSION, MethodResult, PersonResult, Study
from device.training import methods
from device.training.lesson import Lesson, Options
from protocols import recordings
from protocols.errors import BadInput
from protocols.recordings import Hints


class _Job(NamedTuple):
    person: str
    part: str
    method: str = ""


class _Done(NamedTuple):
    job: _Job
    result: Any
    trouble: str | None


def study(
    people: Mapping[str, Sequence[str]],
    options: Options,
    names: Sequence[str],
    jobs: int | None = None,
    progress: Callable[[float], None] = lambda _: None,
    hints: Mapping[str, Hints] | None = None,
) -> Study:
    """A person whose recordings cannot be used is reported as such, unless that is everybody."""
    for name in names:
        methods.serving(name, options.paradigm)
    lessons, refused = {}, {}
    for person, own in people.items():
        lessons[person] = partial(_lesson, {n: (hints or {}).get(n, Hints()) for n in own}, options)
        try:
            lessons[person]()
        except BadInput as error:
            refused[person] = str(error)
    if len(refused) == len(people):
        raise BadInput(next(iter(refused.values())))

    parts = [("self-paced", name) for name in names] + [("cued", n) for n in names if n != "auto"]
    todo = [
        _Job(p, *part) for part in [*parts, ("overview", "")] for p in people if p not in refused
    ]
    parallel = Parallel(min(jobs or cpu_count(), len(todo)), return_as="generator_unordered")
    done: dict[_Job, _Done] = {}
    for each in parallel(delayed(_do)(job, lessons[job.person]) for job in todo):
        done[each.job] = each
        progress(len(done) / len(todo))

    results = [
        PersonResult(person, list(own), f"Not studied. {refused[person]}")
        if person in refused
        else _gather(person, own, names, done, options)
        for person, own in people.items()
    ]
    if not any(advice.best(result.methods, options.false_per_minute) for result in results):
        raise BadInput(
            next(
                each.trouble
                for each in done.values()
                if each.trouble and each.job.part == "self-paced"
            )
        )
    verdict = advice.for_group(results, options.false_per_minute)
    found = Study(VERSION, options.paradigm, options.false_per_minute, verdict, results)
    if len(people) - len(refused) > 1:
        found.group = {
            n: group.summarise(n, [r.methods[n] for r in results if r.methods]) for n in names
        }
        found.group_maps = group.fisher_maps(results)
    return found


def _lesson(names: Mapping[str, Hints], options: Options) -> Lesson:
    return Lesson([recordings.load(name, hints) for name, hints in names.items()], options)


def _do(job: _Job, load: Callable[[], Lesson]) -> _Done:
    """Each job loads the files itself, as a cohort's would not all fit in memory."""
    try:
        lesson = load()
        if job.part == "overview":
            return _Done(job, overview.study(lesson), None)
        method = methods.serving(job.method, lesson.options.paradigm)(lesson)
        if job.part == "self-paced":
            return _Done(job, self_paced.study(method), None)
        return _Done(
            job, importlib.import_module(f"device.study.cued.{job.method}").study(method), None
        )
    except BadInput as error:
        return _Done(job, None, str(error))


def _gather(
    person: str,
    own: Sequence[str],
    names: Sequence[str],
    done: Mapping[_Job, _Done],
    options: Options,
) -> PersonResult:
    results = {}
    for name in names:
        paced, cued = done[_Job(person, "self-paced", name)], done.get(_Job(person, "cued", name))
        trouble = [paced.trouble] if paced.trouble else []
        if cued and cued.trouble and cued.trouble not in trouble:
            trouble.append(f"The paper's own study was not run: {cued.trouble.rstrip('.')}.")
        results[name] = MethodResult(
            paced.result or dict.fromkeys(SENSORS), cued.result if cued else None, trouble
        )
    verdict = advice.for_person(results, options.false_per_minute)
    return PersonResult(person, list(own), verdict, results, done[_Job(person, "overview")].result)
