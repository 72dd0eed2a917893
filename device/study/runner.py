"""Running a study: each part for each person is a job of its own."""

from collections.abc import Callable, Mapping, Sequence
from functools import partial
from typing import Any, NamedTuple

from joblib import Parallel, cpu_count, delayed

from device.study import advice, cued, group, overview, self_paced
from device.study.results import SENSORS, VERSION, MethodResult, PersonResult, Study
from device.training import methods
from device.training.training_set import Options, TrainingSet
from protocols import recordings
from protocols.errors import BadInput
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
) -> Study:
    """Study each person's recordings, or files, by the methods `names`.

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
    parts = [("self-paced", name) for name in names]
    parts += [("cued", name) for name in names if methods.named(name).cued_study]
    todo = [_Job(person, *part) for part in [*parts, ("overview", "")] for person in studied]
    parallel = Parallel(min(jobs or cpu_count(), len(todo)), return_as="generator_unordered")
    done: dict[_Job, _Done] = {}
    for each in parallel(delayed(_do)(job, training_sets[job.person]) for job in todo):
        done[each.job] = each
        progress(len(done) / len(todo))

    budget, results = options.false_per_minute, []
    for person, own in people.items():
        runs = [each if isinstance(each, str) else each.name for each in own]
        if person in refused:
            results.append(PersonResult(person, runs, f"Not studied. {refused[person]}"))
            continue
        by_method = {name: _gather(done, person, name) for name in names}
        verdict, shown = advice.for_person(by_method, budget), done[_Job(person, "overview")].result
        results.append(PersonResult(person, runs, verdict, by_method, shown))
    if not any(advice.best(result.methods, budget) for result in results):
        self_paced_jobs = (each for each in done.values() if each.job.part == "self-paced")
        raise BadInput(next(each.trouble for each in self_paced_jobs if each.trouble))
    found = Study(VERSION, options.paradigm, budget, advice.for_group(results, budget), results)
    if len(studied) > 1:
        tables = [result.methods for result in results if result.methods]
        found.group = {name: group.summarise(name, [own[name] for own in tables]) for name in names}
        found.group_maps = group.fisher_maps(results)
    return found


def _training_set(
    own: Sequence[str | Recording], hints: Mapping[str, Hints], options: Options
) -> TrainingSet:
    loaded = [recordings.load(r, hints.get(r, Hints())) if isinstance(r, str) else r for r in own]
    return TrainingSet(loaded, options)


def _do(job: _Job, load: Callable[[], TrainingSet]) -> _Done:
    """Run one job. It loads the files itself, as a cohort's would not all fit in memory."""
    try:
        training_set = load()
        if job.part == "overview":
            return _Done(job, overview.study(training_set), None)
        method = methods.serving(job.method, training_set.options.paradigm)(training_set)
        if job.part == "self-paced":
            return _Done(job, self_paced.study(method), None)
        return _Done(job, cued.module_of(job.method).study(method), None)
    except BadInput as error:
        return _Done(job, None, cause(error))


def _gather(done: Mapping[_Job, _Done], person: str, name: str) -> MethodResult:
    paced, paper = done[_Job(person, "self-paced", name)], done.get(_Job(person, "cued", name))
    trouble = [str(paced.trouble)] if paced.trouble else []
    if paper and paper.trouble and paper.trouble != paced.trouble:
        trouble.append(f"The paper's own study was not run: {str(paper.trouble).rstrip('.')}.")
    return MethodResult(paced.result or dict.fromkeys(SENSORS), paper and paper.result, trouble)
