"""Running a study. Each part of it, for each person, is a separate job."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from joblib import Parallel, cpu_count, delayed

from device.study import advice, benefit, cued, group, overview, self_paced
from device.study.results import SENSORS, VERSION, MethodResult, PersonResult, Study
from device.training import methods
from device.training.estimators import Estimators
from device.training.methods.own import Own
from device.training.training_set import Options, TrainingSet
from protocols import recordings
from protocols.errors import BadInput
from protocols.options import for_python, is_python
from protocols.recordings import Hints, Recording
from protocols.troubles import Trouble, cause


class _Job(NamedTuple):
    person: str
    part: str
    method: str = ""


class _Done(NamedTuple):
    job: _Job
    result: Any
    trouble: Trouble | None


def study(
    people: Mapping[str, Sequence[str | Recording]],
    options: Options,
    names: Sequence[str],
    jobs: int | None = None,
    progress: Callable[[float], None] = lambda _: None,
    hints: Mapping[str, Hints] | None = None,
    classifiers: Mapping[str, Estimators] | None = None,
) -> Study:
    """Study each person's recordings, or files, by the methods `names` and the `classifiers`.

    A person whose recordings cannot be used is reported as such, unless that is everybody.
    """
    for name in names:
        methods.serving(name, options.paradigm)
    training_sets, refused = {}, {}
    for person, own in people.items():
        training_sets[person] = partial(_training_set, own, hints or {}, options)
        try:
            training_sets[person]()
        except BadInput as error:
            refused[person] = cause(error)
    if len(refused) == len(people):
        raise BadInput(next(iter(refused.values())))

    studied = [person for person in people if person not in refused]
    classifiers = classifiers or {}
    parts = [("self-paced", name) for name in (*classifiers, *names)]
    parts += [("cued", name) for name in names if methods.named(name).cued_study]
    todo = [_Job(person, *part) for part in [*parts, ("overview", "")] for person in studied]
    parallel = Parallel(min(jobs or cpu_count(), len(todo)), return_as="generator_unordered")
    done: dict[_Job, _Done] = {}
    given = ((job, training_sets[job.person], classifiers.get(job.method)) for job in todo)
    for each in parallel(delayed(_do)(*arguments, is_python()) for arguments in given):
        done[each.job] = each
        progress(len(done) / len(todo))
    for name in classifiers:  # the caller asked for this one above all, and has to mend it
        if all(troubles := [done[_Job(each, "self-paced", name)].trouble for each in studied]):
            raise BadInput(f"{name} could not be studied. {troubles[0]}")

    names, budget = [*names, *classifiers], options.false_per_minute
    results = [
        _person(person, own, refused.get(person), done, names, budget)
        for person, own in people.items()
    ]
    if not any(any(own.self_paced.values()) for each in results for own in each.methods.values()):
        self_paced_jobs = (each for each in done.values() if each.job.part == "self-paced")
        raise BadInput(next(each.trouble for each in self_paced_jobs if each.trouble))
    found = Study(VERSION, options.paradigm, budget, advice.for_group(results, budget), results)
    found.false_per_hour, found.nirs_verdict = options.false_per_hour, benefit.for_group(results)
    if len(studied) > 1:
        tables = [result.methods for result in results if result.methods]
        found.group = {name: group.summarise(name, [own[name] for own in tables]) for name in names}
        found.group_maps = group.fisher_maps(results)
    return found


def _person(
    name: str,
    own: Sequence[str | Recording],
    refusal: Trouble | None,
    done: Mapping[_Job, _Done],
    names: Sequence[str],
    budget: float,
) -> PersonResult:
    runs = [each if isinstance(each, str) else each.name for each in own]
    if refusal:
        return PersonResult(name, runs, f"Not studied. {refusal}")
    by_method = {method: _gather(done, name, method) for method in names}
    result = PersonResult(name, runs, advice.for_person(by_method, budget), by_method)
    result.overview = done[_Job(name, "overview")].result
    result.nirs_verdict = benefit.for_person(by_method)
    if choice := advice.best(by_method, budget):
        result.method, result.sensors = choice.method, choice.sensors
        result.usable = choice.found.usable
    return result


def _training_set(
    own: Sequence[str | Recording], hints: Mapping[str, Hints], options: Options
) -> TrainingSet:
    loaded = [recordings.load(r, hints.get(r, Hints())) if isinstance(r, str) else r for r in own]
    return TrainingSet(loaded, options)


def _do(
    job: _Job, load: Callable[[], TrainingSet], own: Estimators | None, is_python: bool
) -> _Done:
    """Run one job. It loads its own files, because a whole cohort's might not fit in memory."""
    try:
        with for_python(is_python):  # this may be another process
            return _Done(job, _result(job, load(), own), None)
    except BadInput as error:
        return _Done(job, None, cause(error))


def _result(job: _Job, training_set: TrainingSet, own: Estimators | None) -> Any:
    if job.part == "overview":
        return overview.study(training_set)
    if own:
        return self_paced.study(Own(training_set, own))
    method = methods.serving(job.method, training_set.options.paradigm)(training_set)
    if job.part == "self-paced":
        return self_paced.study(method)
    return cued.module_of(job.method).study(method)


def _gather(done: Mapping[_Job, _Done], person: str, name: str) -> MethodResult:
    paced, paper = done[_Job(person, "self-paced", name)], done.get(_Job(person, "cued", name))
    found: MethodResult = paced.result or MethodResult(
        dict.fromkeys(SENSORS), trouble=[str(paced.trouble)]
    )
    found.cued = paper.result if paper else None
    if paper and paper.trouble and paper.trouble != paced.trouble:
        why = str(paper.trouble).rstrip(".")
        found.trouble.append(f"The paper's own study was not run: {why}.")
    return found
