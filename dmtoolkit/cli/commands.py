"""The `dmtoolkit` command."""

import argparse
import io
import sys
import warnings
from collections.abc import Sequence
from pathlib import Path

import dmtoolkit as dm
from dmtoolkit.atomic import write_bytes
from dmtoolkit.cli.reading_flags import add_input_flags, in_terms_of_flags, read_input
from dmtoolkit.course.copying import copy_course
from dmtoolkit.inference.preparation import check_sampler, default_prior
from dmtoolkit.numerics.machine_code import notices, storage
from dmtoolkit.output.folder import plan_folders, write_folder
from dmtoolkit.output.tables import as_csv
from dmtoolkit.precompiling import compile_everything
from dmtoolkit.priors.storing.parsing import parse_prior, prior_classes
from dmtoolkit.sampling.driver import Progress


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command. The status is 2 for bad input, 130 after Ctrl-C, and 1 for a fault of ours."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):  # a Windows pipe has no Greek
            stream.reconfigure(errors="backslashreplace")
    options = _parser().parse_args(arguments)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", dm.InputWarning)
            warnings.showwarning = lambda message, *_: _say("Warning", message)
            options.run(options)
    except (dm.InputError, OSError) as error:
        _say("Error", error)
        return 2
    except KeyboardInterrupt:
        print("Stopped.", file=sys.stderr)
        return 130
    except Exception as error:
        if options.debug:
            raise
        print(f"Error: dmtoolkit failed with {error!r}. --debug shows where.", file=sys.stderr)
        return 1
    return 0


def _say(kind: str, message: object) -> None:
    print(f"{kind}: {in_terms_of_flags(str(message))}", file=sys.stderr)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser("dmtoolkit", description=dm.__doc__)
    parser.add_argument("--version", action="version", version=dm.__version__)
    commands = parser.add_subparsers(required=True, metavar="COMMAND")

    serve = commands.add_parser("serve", help="serve the apps")
    serve.add_argument("--port", type=int, default=5006)
    serve.add_argument("--no-browser", action="store_true", help="don't open a browser")
    serve.add_argument(
        "--address", default="127.0.0.1", help="listen here (default: this computer only)"
    )
    serve.add_argument(
        "--host",
        action="append",
        default=[],
        help="a name or address that visitors will type, such as 192.168.1.20, "
        "maps.example.org:8443 or https://example.org/maps/. Repeat it to give several",
    )
    serve.add_argument(
        "--prefix",
        metavar="PATH",
        help="the path under which a proxy shows the apps, such as /maps",
    )
    serve.add_argument(
        "--socket",
        type=Path,
        metavar="FILE",
        help="listen on this Unix socket, which only you can open, instead of a port",
    )
    serve.set_defaults(run=_serve)

    fit = commands.add_parser("fit", help="fit your own files, and write the results")
    fit.add_argument("--out", type=Path, required=True, metavar="DIR", help="where results go")
    add_input_flags(fit)
    model = fit.add_argument_group("model")
    model.add_argument(
        "--prior",
        action="append",
        help=f"one of {', '.join(prior_classes())}; or a call, such as 'Leroux(lam=0.9)'. "
        "Repeat it to compare priors (default: BYM2, or with --time, AR1 over BYM2)",
    )
    model.add_argument("--covariates", nargs="+", default=[], metavar="COLUMN")
    model.add_argument("--chains", type=int, default=4)
    model.add_argument("--draws", type=int, help="for each chain (default: until converged)")
    model.add_argument("--seed", type=int)
    model.add_argument(
        "--sampler",
        choices=["default", "textbook"],
        default="default",
        help="textbook runs the plain, slow algorithm of the prior's paper. It needs a --prior "
        "that has one, such as ICAR, BYM, SMARS or Partition",
    )
    fit.set_defaults(run=_fit)

    lessons = commands.add_parser("lessons", help="copy the course to a folder")
    lessons.add_argument("folder", type=Path, metavar="DIR")
    lessons.add_argument("--no-solutions", action="store_true", help="leave the solutions out")
    lessons.add_argument(
        "--marking-guides", action="store_true", help="add the lecturer's marking guides"
    )
    lessons.set_defaults(run=_lessons)

    ahead = commands.add_parser("compile", help="compile all the code now, so that nobody waits")
    ahead.set_defaults(run=_compile)

    for command in commands.choices.values():
        command.add_argument("--debug", action="store_true", help="show the traceback of a fault")
    return parser


def _serve(options: argparse.Namespace) -> None:
    from dmtoolkit.ui.server import serve

    show = not options.no_browser
    serve(options.port, show, options.address, options.host, options.prefix, options.socket)


def _compile(_options: argparse.Namespace) -> None:
    folder = compile_everything(lambda words: print(words, flush=True))
    print(f"Everything is compiled. The code is kept in {folder}.")
    if folder != (first := storage.folders()[0]):
        print(f"You may not write to {first.parent}, so it was only read, and nothing was added.")
    print(
        "To share it among the users of a hub, set the environment variable NUMBA_CACHE_DIR to a "
        "folder that they can all read, and that only you can write to. Run this command with "
        "that setting, and give every user the same setting. Run it again after an upgrade, and "
        "on each kind of processor."
    )


def _lessons(options: argparse.Namespace) -> None:
    written, kept = copy_course(options.folder, not options.no_solutions, options.marking_guides)
    lessons = [name for name in written if name.endswith(".ipynb")]
    print(f"Copied {len(lessons)} lessons to {options.folder}.")
    if kept:
        print(f"Left as they were, since they exist already: {', '.join(kept)}")


def _fit(options: argparse.Namespace) -> None:
    priors = [parse_prior(text) for text in options.prior or []]
    data = read_input(options)
    priors = priors or [default_prior(data)]
    for prior in priors:
        check_sampler(prior, options.sampler)
    inputs = [options.counts, options.map, options.neighbours, options.reference_rates]
    folders = plan_folders(options.out, priors, [Path(it) for it in inputs if it])
    fits = {}
    for (name, folder), prior in zip(folders.items(), priors, strict=True):
        run = {key: vars(options)[key] for key in ("chains", "draws", "seed", "sampler")}
        fits[name] = dm.fit(
            data,
            prior,
            options.covariates,
            progress=sys.stderr.isatty() or _mention_compiling,
            **run,
        )
        write_folder(fits[name], folder)
        print(fits[name], end="\n\n")
    dm.report(fits, options.out / "report.html")
    if len(fits) > 1:
        comparison = dm.compare(fits)
        write_bytes(options.out / "comparison.csv", as_csv(comparison))
        print(
            comparison[["log_score", "log_score_diff", "log_score_se", "dic", "waic"]], end="\n\n"
        )
    print(f"The results are in {options.out}. Start with report.html.")


def _mention_compiling(progress: Progress) -> None:
    if progress.stage == "compiling":
        notices.print_notice()
