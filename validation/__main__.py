"""`python -m validation` rewrites the figures and tables in docs/. Timed studies run only when named."""

import argparse
from pathlib import Path

from validation import (
    accuracy,
    benchmark,
    campus,
    city,
    oh,
    planning,
    rays,
    recovery,
    report,
    rice,
    surfaces,
    terrain,
)
from validation.page import Page

STUDIES = {"rays": rays, "fullwave": accuracy, "oh": oh, "rice": rice, "surfaces": surfaces}
TIMED = {
    "benchmark": benchmark,
    "city": city,
    "campus": campus,
    "recovery": recovery,
    "terrain": terrain,
    "planning": planning,
    "report": report,
}


def main(arguments=None):
    parser = argparse.ArgumentParser(prog="python -m validation", description=__doc__)
    parser.add_argument(
        "--docs", type=Path, default=Path(__file__).parents[1] / "docs", help="the folder to write in"
    )
    commands = parser.add_subparsers(dest="command", title="one part only")
    for name, study in STUDIES.items():
        commands.add_parser(name, help=study.__doc__.splitlines()[0])
    for name, job in TIMED.items():
        job.add_arguments(commands.add_parser(name, help=job.__doc__.splitlines()[0]))
    options = parser.parse_args(arguments)

    if options.command in TIMED:
        return TIMED[options.command].run(options)
    for name in [options.command] if options.command else STUDIES:
        STUDIES[name].publish(Page(options.docs))
    return 0


if __name__ == "__main__":
    raise SystemExit(main())
