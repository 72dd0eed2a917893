"""The study's report, for people to read: the verdict, then the tables, then the plots."""

import base64
from collections.abc import Iterator
from importlib import resources

import jinja2
from msgspec import structs

from device.offline import drawing
from device.study import advice, benefit, plots, tables
from device.study.plots import Plot
from device.study.results import SENSORS, MethodResult, PersonResult, Row, Study
from device.study.tables import number


def page(study: Study) -> str:
    """Return the report as HTML. Jinja escapes everything that it is given."""
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
    environment.filters.update(
        number=number, cells=tables.cells, base64=lambda data: base64.b64encode(data).decode()
    )
    source = resources.files(__package__).joinpath("report.html").read_text("utf-8")
    with drawing.style(plots.STYLE):
        return environment.from_string(source).render(
            study=study,
            sensors=SENSORS,
            tables=tables,
            benefit=benefit,
            group_plots=list(_group_plots(study)),
            person_plots=[list(_person_plots(person, study)) for person in study.people],
        )


def lines(study: Study) -> Iterator[str]:
    """Yield the verdicts and the main figures, as lines for a terminal."""
    yield study.verdict
    if study.nirs_verdict:
        yield f"\n{study.nirs_verdict}"
    for person in study.people:
        if len(study.people) > 1:
            yield f"\n{person.name}: {person.verdict}"
            yield from filter(None, [person.nirs_verdict])
        for name, result in person.methods.items():
            headline = result.cued.rows[:1] if result.cued else []
            cued = [structs.replace(row, measure=f"Cued: {row.measure}") for row in headline]
            yield ""
            yield from map(_line, [(name, [*SENSORS.values()]), *tables.expected(result)])
            yield "  Quick presses on held-out trials:"
            yield from map(_line, [*tables.held_out(result), *map(tables.cells, cued)])
            notes = [*map(benefit.in_words, result.nirs_benefit), *result.trouble]
            notes += result.cued.notes if result.cued else []
            yield from (f"  {note}" for note in notes)


def _line(row: tables.Cells) -> str:
    return f"  {row[0]:<46}" + "".join(f"{cell:>16}" for cell in row[1])


def _group_plots(study: Study) -> Iterator[Plot]:
    for name in study.group:
        firsts = {p.name: _headline(p.methods[name]) for p in study.people if p.methods}
        if rows := {who: row for who, row in firsts.items() if row.both is not None}:
            yield plots.eeg_against_hybrid(f"{name}: {next(iter(firsts.values())).measure}", rows)
    yield from map(plots.maps, study.group_maps)


def _headline(result: MethodResult) -> Row:
    return (result.cued.rows if result.cued else tables.held_out_rows(result))[0]


def _person_plots(person: PersonResult, study: Study) -> Iterator[Plot]:
    if overview := person.overview:
        if overview.time_frequency:
            yield plots.time_frequency(overview.time_frequency)
        yield from map(plots.curves, overview.haemoglobin)
        yield from (plots.maps(maps) for maps in overview.maps if maps.values)
    hits = {name: tables.held_out_rows(result)[0] for name, result in person.methods.items()}
    if rows := {name: row for name, row in hits.items() if row.both is not None}:
        yield plots.eeg_against_hybrid("Hits in free use", rows)
    for name, result in person.methods.items():
        for curves in result.cued.curves if result.cued else ():
            yield plots.curves(structs.replace(curves, title=f"{name}: {curves.title}"))
    if choice := advice.best(person.methods, study.false_per_minute):
        yield plots.trade_off({name: result.self_paced for name, result in person.methods.items()})
        yield plots.timeline(f"Evidence and activations: {choice}", choice.found)
