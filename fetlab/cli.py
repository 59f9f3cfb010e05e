"""The command line. It imports nothing heavy until a verb runs, so that --help is instant."""

import logging
import os
import signal
import sys
from collections.abc import Callable, Iterable
from typing import Any, NoReturn

import click

import fetlab
from fetlab.methods import INTERPOLATORS, PRESETS, SCHEMES, SUPERRESOLVERS
from fetlab.video.writing.atomic import clean_up_now

Command = Callable[..., None]


def _choice(name: str, values: Iterable[Any], text: str) -> Callable[[Command], Command]:
    """An option whose first value is the default."""
    choices = click.Choice([str(value) for value in values])
    return click.option(
        name, type=choices, default=choices.choices[0], show_default=True, help=text
    )


def _files(*, raw: bool = True) -> Callable[[Command], Command]:
    """IN, OUT and the options that all verbs share; with `raw`, those for bare frames too."""
    decorators = [
        click.argument("source", metavar="IN"),
        click.argument("target", metavar="OUT"),
        click.option("--start", metavar="TIME", help="Begin here: seconds, or m:s."),
        click.option("--duration", metavar="TIME", help="Take only this much."),
        click.option("--overwrite", is_flag=True, help="Replace output files that exist."),
    ]
    if raw:
        decorators += [
            click.option("--size", metavar="WxH", help="Frame size of a raw .yuv file."),
            click.option("--rate", metavar="FPS", help="Frame rate of raw .yuv or of images."),
        ]

    def decorate(command: Command) -> Command:
        for decorator in reversed(decorators):
            command = decorator(command)
        return command

    return decorate


_window = click.option(
    "--window", type=int, metavar="W", help="Output frames that share one set of examples."
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]}, invoke_without_command=True)
@click.version_option(package_name="fetlab", message="fetlab %(version)s")
@click.pass_context
def verbs(context: click.Context) -> None:
    """More frames, and fewer bits, for video with too few frames.

    IN is a video file, a folder of images or a raw .yuv file. OUT's extension picks the format:
    .mkv and .y4m are lossless, .mp4 is visually lossless. The duration stays the same.

    \b
    Examples:
      fetlab superresolve night.mp4 clear.mp4      blurred, fully exposed frames
      fetlab interpolate film.mkv smooth.mkv       sharp frames
      fetlab encode night.mp4 small.mp4 --bitrate 200
      fetlab decode small.mp4 clear.mkv
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


@verbs.command()
@_choice("--method", SUPERRESOLVERS, "selfsim is the papers' method.")
@_choice("--factor", (2, 4, 8), "Frames out for each frame in.")
@_window
@_files()
def superresolve(factor: str, **options: Any) -> None:
    """Split blurred frames into shorter exposures.

    For video whose shutter stayed open for the whole frame, as at night.

    \b
    Examples:
      fetlab superresolve night.mp4 clear.mp4
      fetlab superresolve night.mp4 trial.mkv --start 1:30 --duration 5 --factor 4
      fetlab superresolve frames/ clear.mkv --rate 15
    """
    fetlab.superresolve(factor=int(factor), **options)


@verbs.command()
@_choice("--method", INTERPOLATORS, "star is the paper's method; mci4 has 4x4 blocks.")
@click.option("--factor", type=int, metavar="K", help="Frames out for each frame in.  [default: 2]")
@click.option("--fps", metavar="R", help="Or the new frame rate, such as 60 or 60000/1001.")
@_choice("--preset", PRESETS, "The effort of aligned.")
@_files()
def interpolate(**options: Any) -> None:
    """Put new frames between sharp ones.

    \b
    Examples:
      fetlab interpolate film.mkv smooth.mkv
      fetlab interpolate film.mkv smooth.mp4 --fps 60 --preset fast
      fetlab interpolate bus.yuv smooth.y4m --size 352x288 --rate 15 --method star
    """
    fetlab.interpolate(**options)


@verbs.command()
@_choice("--scheme", SCHEMES, "All but auto are the papers' schemes.")
@click.option("--bitrate", type=float, metavar="KBPS", help="Aim at this rate of video.")
@click.option("--lambda", "lagrangian", type=float, metavar="L", help="Or at this cost of a bit.")
@click.option("--qp", type=int, metavar="Q", help="Or at this H.264 QP; lower is finer.")
@_window
@click.option(
    "--tsr", type=click.Choice(list(SUPERRESOLVERS)), help="The decoder's super-resolver."
)
@click.option("--report", metavar="FILE.json", help="Write each frame's kind, QP and bits.")
@click.option("--scheduler", metavar="ADDRESS", help="Encode on this Dask cluster.")
@_files()
def encode(**options: Any) -> None:
    """Compress blurred video into an H.264 MP4.

    Any player shows the file; `fetlab decode` gets twice the captured frames from it.

    \b
    Examples:
      fetlab encode night.mp4 small.mp4 --bitrate 200
      fetlab encode night.mp4 small.mp4 --scheme adapt --qp 30 --report small.json
    """
    fetlab.encode(**options)


@verbs.command()
@_files(raw=False)
def decode(**options: Any) -> None:
    """Rebuild the full frame rate from an encoded MP4.

    \b
    Examples:
      fetlab decode small.mp4 clear.mkv
      fetlab decode small.mp4 trial.mp4 --duration 5
    """
    fetlab.decode(**options)


class _Messages(logging.Handler):
    """The closing line goes to standard output, and notices to standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.INFO:
            _complain(f"note: {record.getMessage()}")
        else:
            click.echo(_printable(record.getMessage()))


def main() -> None:
    """Run a verb. Every refusal is one line and a status other than 0."""
    log = logging.getLogger("fetlab")
    log.addHandler(_Messages())
    log.setLevel(logging.INFO)
    for name in ("SIGINT", "SIGTERM", "SIGHUP"):
        # A signal that is ignored, as under nohup, stays so.
        if hasattr(signal, name) and signal.getsignal(signal.Signals[name]) != signal.SIG_IGN:
            signal.signal(signal.Signals[name], _stop)
    try:
        verbs.main(prog_name="fetlab", standalone_mode=False)
    except click.UsageError as error:
        hint = f" See '{error.ctx.command_path} --help'." if error.ctx else ""
        _exit(" ".join(error.format_message().split()) + hint, 2)
    except (fetlab.FetlabError, OSError) as error:
        _exit(str(error), 1)
    except MemoryError:
        _exit("out of memory; a smaller --window needs less", 1)


def _stop(number: int, _frame: object) -> None:
    """Leave at once: unwinding would first wait for every thread to finish its frames."""
    try:
        clean_up_now()
        _complain("interrupted")
    finally:
        os._exit(128 + number)


def _exit(message: str, status: int) -> NoReturn:
    _complain(message)
    sys.exit(status)


def _complain(message: str) -> None:
    over_the_bar = "\r\033[K" if sys.stderr.isatty() else ""
    click.echo(f"{over_the_bar}fetlab: {_printable(message)}", err=True)


def _printable(text: str) -> str:
    """File names may hold line breaks, escape codes and bytes that are not text."""
    return "".join(each if each.isprintable() else ascii(each)[1:-1] for each in text)
