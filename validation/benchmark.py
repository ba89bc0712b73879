"""Time cornerwave beside Sionna RT, and rewrite docs/performance.md (needs an idle machine).

Only a complete run rewrites the page: with --munich and the `bench` extra, and without --only or --rays.
"""

import sys
from functools import cache

from validation import city
from validation.page import Page, markdown_table
from validation.timing import Check, circumstances

PARTS = ("route", "floor", "city", "scaling", "start-up")
NEED_MUNICH = ("city", "scaling")
HEADER = ("Measure", "Result", "Target", "Verdict")


def add_arguments(parser):
    city.add_arguments(parser)
    which = parser.add_mutually_exclusive_group()
    which.add_argument("--only", nargs="+", choices=PARTS, help="print these parts, and leave the page alone")
    which.add_argument(
        "--all-munich", action="store_true", help="the whole map at 2 m instead, which rewrites its own table"
    )
    parser.add_argument(
        "--rays", type=float, help="for Sionna RT, in place of each job's own number; 0 leaves it out"
    )


def run(options):
    """The exit status: 1 if a target is missed, 2 if nothing could be run."""
    parts = options.only or PARTS
    options.munich = options.munich.resolve() if options.munich and options.munich.is_file() else None
    if not options.munich and (options.all_munich or set(parts) & set(NEED_MUNICH)):
        print(city.SKIPPED, file=sys.stderr)
        parts = [] if options.all_munich else [part for part in parts if part not in NEED_MUNICH]
    if not parts:
        return 2
    stamp, page = Check("Measured", circumstances(options.threads)), Page(options.docs, "performance.md")
    if options.all_munich:
        from validation import scaling

        checks = [*scaling.of_whole_city(options.munich, options.threads), stamp]
        page.table("all-munich", HEADER, [check.cells() for check in checks])
        return int(any(_missed(check) for check in checks))

    tables, raced = _measure(parts, options)
    tables["run"] = [stamp, *_verdicts(tables)]
    if raced and parts == PARTS and options.rays is None:
        for name, checks in tables.items():
            page.table(name, *_laid_out(checks))
    else:
        print(markdown_table(*_laid_out(tables["run"])))
        print("\nThis was not a complete run, so the page is unchanged.")
    return int(any(_missed(check) for checks in tables.values() for check in checks))


def _measure(parts, options):
    """The checks of each part, printed as they come, and whether Sionna RT ran."""
    from validation import floor, jobs, scaling

    munich, threads = options.munich, options.threads
    ours = cache(lambda name: jobs.measure(name, munich, threads))
    measures = {
        "route": lambda: [
            *jobs.describe("route", ours("route"), munich, threads),
            jobs.cost_of_the_wedge(threads),
        ],
        "floor": lambda: floor.of_route(ours("route"), threads),
        "city": lambda: jobs.describe("city", ours("city"), munich, threads),
        "scaling": lambda: scaling.of_city(ours("city"), munich, threads),
        "start-up": scaling.of_start_up,
    }
    races = [part for part in parts if part in jobs.JOBS and options.rays != 0]
    peer = _peer(threads) if races else None
    tables = {}
    for part in parts:
        tables[part] = _printed(part, measures[part]())
        if peer and part in races:
            tables[part] += _printed(part, jobs.race(part, ours(part), munich, threads, peer, options.rays))
    return tables, peer is not None


def _peer(threads):
    try:
        from validation import sionna_peer
    except ImportError as error:
        print(f"Sionna RT was skipped: {error}. Install the `bench` extra and LLVM 19.", file=sys.stderr)
        return None
    sionna_peer.use_threads(threads)
    return sionna_peer


def _printed(part, checks):
    done = []
    for check in checks:
        subject, result, target, verdict = (cell.replace("**", "") for cell in check.cells())
        print(f"[{part}] {subject}: {result}" + (f" ({target}: {verdict})" if target else ""), flush=True)
        done.append(check)
    return done


def _missed(check):
    return check.met is not None and not check.met


def _verdicts(tables):
    judged = [(part, check) for part, checks in tables.items() for check in checks if check.met is not None]
    missed = [f"{part}: {check.subject.strip('*')}" for part, check in judged if _missed(check)]
    return [
        Check("Targets met", f"{len(judged) - len(missed)} of {len(judged)}"),
        Check("Missed", "; ".join(missed) or "none"),
    ]


def _laid_out(checks):
    columns = len(HEADER) if any(check.target for check in checks) else 2
    return HEADER[:columns], [check.cells()[:columns] for check in checks]
