"""The `dmtoolkit` command."""

import argparse
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import dmtoolkit as dm
from dmtoolkit.priors.parsing import parse_prior, prior_classes
from dmtoolkit.results.export import write_tables

_READ_OPTIONS = {
    "map": "a map: GeoPackage, GeoJSON or shapefile",
    "map_id": "the map's column of ids, if it differs from --id",
    "neighbours": "a file of neighbours, beside or instead of the map",
    "id": "the column of area ids (default: id)",
    "observed": "the column of counts (default: observed)",
    "expected": "the column of expected counts (default: expected)",
    "population": "the column of populations, instead of --expected",
    "trials": "the column of binomial trials, instead of --expected",
    "name": "the column of area names",
}


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 2 for bad input, and 130 after Ctrl-C."""
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.showwarning = lambda message, *_: print(f"Warning: {message}", file=sys.stderr)
            options.run(options)
    except (dm.InputError, OSError) as error:
        print(f"Error: {error}", file=sys.stderr)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    return 0


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("dmtoolkit", description=dm.__doc__)
    parser.add_argument("--version", action="version", version=dm.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", help="serve the apps")
    serve.add_argument("--port", type=int, default=5006)
    serve.add_argument("--no-browser", action="store_true", help="don't open a browser")
    serve.set_defaults(run=_serve)

    fit = commands.add_parser("fit", help="fit your own files, and write the results")
    fit.add_argument("counts", type=Path, help="a table with a row for each area")
    for name, meaning in _READ_OPTIONS.items():
        fit.add_argument(f"--{name.replace('_', '-')}", help=meaning)
    fit.add_argument("--coords", nargs=2, metavar=("X", "Y"), help="the columns of area centres")
    fit.add_argument(
        "--prior",
        default="BYM2",
        help=f"one of {', '.join(prior_classes())}; or a call, such as 'Leroux(lam=0.9)' "
        "(default: BYM2)",
    )
    fit.add_argument("--covariates", nargs="+", default=[], metavar="COLUMN")
    fit.add_argument("--chains", type=int, default=4)
    fit.add_argument("--draws", type=int, help="for each chain (default: until converged)")
    fit.add_argument("--seed", type=int)
    fit.add_argument("--out", type=Path, required=True, metavar="DIR", help="where results go")
    fit.set_defaults(run=_fit, id="id", observed="observed")
    return parser


def _serve(options: argparse.Namespace) -> None:
    from dmtoolkit.ui.server import serve

    serve(options.port, show=not options.no_browser)


def _fit(options: argparse.Namespace) -> None:
    if not (options.population or options.trials):
        options.expected = options.expected or "expected"
    prior = parse_prior(options.prior)
    data = dm.read(
        options.counts, **{key: vars(options)[key] for key in (*_READ_OPTIONS, "coords")}
    )
    options.out.mkdir(parents=True, exist_ok=True)  # before the wait, in case it fails
    run = {key: vars(options)[key] for key in ("chains", "draws", "seed")}
    fit = dm.fit(data, prior, options.covariates, **run)
    written = write_tables(fit, options.out)
    print(fit)
    print("Wrote", ", ".join(map(str, written)))
