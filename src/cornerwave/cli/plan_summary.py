"""What `plan` says before it starts, and about its answer."""

from collections.abc import Iterator
from typing import TYPE_CHECKING, Any

from cornerwave.cli.messages import counted
from cornerwave.studies.percentages import percent

if TYPE_CHECKING:
    from cornerwave.studies.planning.outcome import Plan
    from cornerwave.studies.planning.study import Study

_MOST_ROWS = 20


def question_line(study: "Study") -> str:
    among = counted(len(study.sites.candidates), "candidate")
    goal = (
        f"the fewest of {among} that cover {study.target * 100:g}%"
        if study.target
        else f"the best {study.settings.sites} of {among}"
    )
    kept = f", beside {counted(len(study.sites.existing), 'existing site')}" if study.sites.existing else ""
    cells = counted(int((study.areas > 0).sum()), "outdoor receiver")
    sample = f"a sample of {len(study.cells.numbers):,} of " if study.cells.is_sample else ""
    return f"Seeking {goal}{kept}, on {sample}{cells}"


def plan_lines(plan: "Plan") -> Iterator[str]:
    summary = plan.summary
    yield _solver_line(summary)
    if tuning := summary["tuning"]:
        yield (
            f"Pointed {counted(len(tuning['turned']), 'antenna')} anew: mean SINR from "
            f"{tuning['sinr_before_db']:.1f} to {tuning['sinr_after_db']:.1f} dB"
        )
    if changes := [
        f"{verb} {counted(len(names), 'site')}" for verb, names in summary["repair"].items() if names
    ]:
        yield f"On the whole map: {' and '.join(changes)}"
    chosen = counted(len(plan.chosen), "site")
    yield f"Chose {chosen}; a run of the planned scene covers {percent(plan.coverage)}"
    yield from _site_table(plan)


def _solver_line(summary: dict[str, Any]) -> str:
    solver = summary["solver"]
    where = "the sample" if summary["screened_cells"] < summary["cells"] else "the area"
    if not solver["gap"]:
        proof = "optimal"
    elif summary["target"]:
        proof = f"at least {solver['bound']} are needed"
    else:
        proof = f"none can cover more than {solver['bound']:.1%}"
    found = f"{counted(solver['sites'], 'site')} for {percent(solver['coverage'])} of {where}"
    return f"Solver: {found}; optimality gap {solver['gap']:.1%} ({proof})"


def _site_table(plan: "Plan") -> Iterator[str]:
    from cornerwave.studies.network import site_columns
    from cornerwave.studies.planning.candidates import is_directional

    sites, existing = plan.scene.transmitters, set(plan.summary["existing"])
    width = max(len(site.name) for site in sites[:_MOST_ROWS])
    yield f"  {'':{width}} {'x':>9} {'y':>9} {'z':>6} {'azimuth':>8} {'downtilt':>8} {'serves':>7}"
    for site, share in zip(sites[:_MOST_ROWS], site_columns(plan.network)["served_share"], strict=False):
        place = "{:9.1f} {:9.1f} {:6.1f}".format(*site.position)
        pointing = (
            f"{site.azimuth:8.4g} {site.downtilt:8.4g}" if is_directional(site) else f"{'-':>8} {'-':>8}"
        )
        yield f"  {site.name:{width}} {place} {pointing} {share:7.1%}{'  existing' * (site.name in existing)}"
    if len(sites) > _MOST_ROWS:
        yield f"  and {len(sites) - _MOST_ROWS:,} more in sites.csv"
