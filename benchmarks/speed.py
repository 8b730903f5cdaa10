"""How fast are the samplers, and do they meet their targets? Prints tables in Markdown.

The sections are release, nutpie, limit, large and growth. It needs the `benchmark` extra.

Five data sets are not bundled: docs/figures.md says where they come from. The folder given by
--data holds them as valencia_region, nyc_pedestrian, spain_colorectal_simulated, ohio_lung and
glasgow_respiratory. A row whose data are missing is skipped.

Each argument of --only is a phrase. A row runs if its name and its section's hold every word of
some phrase, as in: --only limit "release SMARS germany".
"""

import argparse
from pathlib import Path

from common import hardware
from speeds import growth, large, limit, nutpie, release

SECTIONS = {"release": release, "nutpie": nutpie, "limit": limit, "large": large, "growth": growth}


def is_wanted(name, phrases):
    return any(all(word in name.lower() for word in it.lower().split()) for it in phrases)


def positive(text):
    if int(text) < 1:
        raise argparse.ArgumentTypeError("must be at least 1")
    return int(text)


def parse():
    parser = argparse.ArgumentParser(
        description=__doc__, formatter_class=argparse.RawDescriptionHelpFormatter
    )
    parser.add_argument("commit", help="the earlier commit, for the section release")
    parser.add_argument("--data", type=Path, default=Path(), metavar="FOLDER")
    parser.add_argument("--only", nargs="+", default=[""], metavar="PHRASE")
    parser.add_argument("--jobs", type=positive, default=1, help="for release and nutpie")
    parser.add_argument("--seeds", type=positive, default=3)
    parser.add_argument("--models", nargs="+", choices=nutpie.PEERS, help="to set beside nutpie")
    parser.add_argument("--maps", nargs="+", help="likewise: bundled names, or folders in FOLDER")
    options = parser.parse_args()
    options.seeds = range(1, options.seeds + 1)
    return options


def main():
    options = parse()
    chosen = {
        section: [it for it in section.cases(options) if is_wanted(f"{name} {it}", options.only)]
        for name, section in SECTIONS.items()
    }
    if not any(chosen.values()):
        raise SystemExit("No row matches --only.")
    print(hardware(), "\nRates are effective draws per CPU second, as medians over seeds.")
    for section, cases in chosen.items():
        if cases:
            print(f"\n## {section.TITLE.format(commit=options.commit)}\n", flush=True)
        for case in cases:
            if not case.has_data:
                print(f"Skipped {case}: there is no counts.csv in {case.folder}.\n", flush=True)
        if present := [case for case in cases if case.has_data]:
            section.report(present, options)


if __name__ == "__main__":
    main()
