"""The command line. It imports nothing heavy until a verb runs, so that --help is instant."""

import gc
import io
import logging
import os
import signal
import sys
from collections.abc import Callable, Iterable
from functools import partial, reduce
from pathlib import Path
from typing import Any, NoReturn

import click

import fetlab
from fetlab.jobs.batch import batch
from fetlab.methods import INTERPOLATORS, PRESETS, SCHEMES, SUPERRESOLVERS
from fetlab.video.codecs import CODECS
from fetlab.video.formats import STANDARD_STREAM
from fetlab.video.writing.atomic import clean_up_now, writing

Command = Callable[..., None]

GC_THRESHOLD = 100_000


def _choice(name: str, values: Iterable[Any], text: str) -> Callable[[Command], Command]:
    """An option whose first value is the default."""
    choices = click.Choice([str(value) for value in values])
    return click.option(
        name, type=choices, default=choices.choices[0], show_default=True, help=text
    )


def _flag(name: str, text: str) -> Callable[[Command], Command]:
    return click.option(name, is_flag=True, help=text)


def _together(*decorators: Callable[[Command], Command]) -> Callable[[Command], Command]:
    return lambda command: reduce(lambda inner, outer: outer(inner), decorators[::-1], command)


def _shared(*, raw: bool = True, frames_out: bool = True) -> Callable[[Command], Command]:
    """IN, OUT and the options of all verbs; with those for reading `raw` and writing frames."""
    reading = [
        click.option("--size", metavar="WxH", help="Frame size of a raw .yuv file."),
        click.option("--rate", metavar="FPS", help="IN's frame rate, whatever it states."),
    ]
    writing = [
        click.option("--codec", type=click.Choice(list(CODECS)), help="In place of OUT's own."),
        click.option("--crf", type=int, metavar="N", help="Its quality; higher is smaller."),
    ]
    decorators: list[Callable[[Command], Command]] = [
        click.argument("source", metavar="IN"),
        click.argument("target", metavar="OUT"),
        click.option("--start", metavar="TIME", help="Begin here: seconds, or m:s."),
        click.option("--duration", metavar="TIME", help="Take only this much."),
        *reading * raw,
        _flag("--strict", "Refuse damaged input; by default it is read as a player would."),
        *writing * frames_out,
        _flag("--compatible", "Write 8-bit 4:2:0, which every player shows."),
        _flag("--overwrite", "Replace output files that exist."),
        _flag("--resume", "Keep finished segments beside OUT, and go on from them."),
        click.option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster."),
    ]
    return _together(*decorators)


_window = click.option(
    "--window", type=int, metavar="W", help="Output frames that share one set of examples."
)
_pace = _together(
    click.option("--factor", type=int, metavar="K", help="Times the frame rate.  [default: 2]"),
    click.option("--fps", metavar="R", help="Or the new frame rate, such as 60 or 60000/1001."),
    click.option("--slow", metavar="K", help="Play K times as long, by default at the same rate."),
)
_repeats = _choice(
    "--repeats", ("keep", "smooth"), "smooth drops repeated frames and evens the motion."
)
_view = _together(
    click.option("--crop", metavar="WxH+X+Y", help="Work on this part of the picture only."),
    click.option("--at", metavar="TIME", help="Write one picture, to a .png, .tif or .jpg."),
    click.option("--brighten", metavar="STOPS|auto", help="Raise the exposure; a stop doubles it."),
)
_strength = partial(
    click.option,
    "--strength",
    type=float,
    metavar="S",
    help="How much noise to remove; 1 is what is measured.",
)


@click.group(context_settings={"help_option_names": ["-h", "--help"]}, invoke_without_command=True)
@click.version_option(package_name="fetlab", message="fetlab %(version)s")
@click.pass_context
def verbs(context: click.Context) -> None:
    """More frames, and fewer bits, for video with too few frames.

    IN is a video file, a folder of images or of videos, a TIFF stack, a raw .yuv file, or - for Y4M
    on standard input. OUT is best an .mp4, which is visually lossless. It may also be .mov, .webm
    or .gif; the lossless and very large .mkv, .y4m or .tif; FOLDER/ for PNG frames; or - for Y4M on
    standard output.

    \b
    Examples:
      fetlab enhance clip.mp4 better.mp4           measures the video, and chooses
      fetlab superresolve night.mp4 clear.mp4      blurred, fully exposed frames
      fetlab interpolate film.mp4 smooth.mp4       sharp frames
      fetlab denoise night.mp4 clean.mp4           noisy frames
      fetlab encode night.mp4 small.mp4 --bitrate 200
      fetlab decode small.mp4 clear.mp4
    """
    if context.invoked_subcommand is None:
        click.echo(context.get_help())


@verbs.command()
@_pace
@_choice("--preset", PRESETS, "The effort.")
@_view
@_flag("--dry-run", "Only say what it found, and which command it would run.")
@_shared()
def enhance(**options: Any) -> None:
    """Measure a video, and run the verb that suits it.

    It measures noise, shutter and repeated frames, and by default doubles the frame rate.

    \b
    Examples:
      fetlab enhance clip.mp4 better.mp4
      fetlab enhance throw.mp4 slow.mp4 --slow 8
      fetlab enhance night.mp4 face.png --at 10.7 --crop 400x400+900+300 --brighten auto
    """
    _run(fetlab.enhance, **options)


@verbs.command()
@_choice("--method", SUPERRESOLVERS, "selfsim is the papers' method.")
@_pace
@_repeats
@click.option(
    "--shutter",
    metavar="DEGREES|1/N|auto",
    help="How long the camera's shutter was open.  [default: 360]",
)
@click.option("--tracks", metavar="FILE.csv", help="Write the paths of the fast objects.")
@_flag("--denoise", "Remove noise too.")
@_strength()
@_choice("--preset", PRESETS, "The effort of steered.")
@_window
@_view
@_shared()
def superresolve(**options: Any) -> None:
    """Split blurred frames into shorter exposures.

    By default the shutter is taken to have been open for the whole frame, as at night.

    \b
    Examples:
      fetlab superresolve night.mp4 clear.mp4 --denoise
      fetlab superresolve night.mp4 trial.mp4 --start 1:30 --duration 5 --factor 4
      fetlab superresolve phone.mp4 sharp.mp4 --shutter auto
      fetlab superresolve frames/ halves/ --rate 15
    """
    _run(fetlab.superresolve, **options)


@verbs.command()
@_choice("--method", INTERPOLATORS, "star is the paper's method; mci4 has 4x4 blocks.")
@_pace
@_choice("--preset", PRESETS, "The effort of aligned.")
@_repeats
@_flag("--denoise", "Remove noise first.")
@_strength()
@_flag("--loop", "Run the last frame on to the first.")
@_view
@_shared()
def interpolate(**options: Any) -> None:
    """Put new frames between sharp ones.

    \b
    Examples:
      fetlab interpolate film.mp4 smooth.mp4 --fps 60 --preset fast
      fetlab interpolate jump.mp4 slow.mp4 --slow 4
      fetlab interpolate cartoon.mp4 smooth.gif --repeats smooth --loop
      ffmpeg -i film.mp4 -f yuv4mpegpipe - | fetlab interpolate - - | ffplay -
    """
    _run(fetlab.interpolate, **options)


@verbs.command()
@_strength(default=1.0)
@_choice("--preset", PRESETS, "The effort.")
@_view
@_shared()
def denoise(**options: Any) -> None:
    """Remove the noise, and keep the frames and their times.

    \b
    Examples:
      fetlab denoise night.mp4 clean.mp4
      fetlab denoise night.mp4 trial.mp4 --duration 5 --strength 1.5
    """
    _run(fetlab.denoise, **options)


@verbs.command()
@_choice("--scheme", SCHEMES, "All but auto are the papers' schemes.")
@click.option("--bitrate", type=float, metavar="KBPS", help="Aim at this rate of video.")
@click.option("--lambda", "lagrangian", type=float, metavar="L", help="Or at this cost of a bit.")
@click.option("--qp", type=int, metavar="Q", help="Or at this H.264 QP; lower is finer.")
@_choice("--codec", ("h264", "av1"), "av1 is smaller and slower.")
@_flag("--denoise", "Spend no bits on noise.")
@_strength()
@_choice("--preset", PRESETS, "The encoder's effort.")
@_window
@click.option(
    "--tsr", type=click.Choice(list(SUPERRESOLVERS)), help="The decoder's super-resolver."
)
@click.option("--report", metavar="FILE.json", help="Write each frame's kind, QP and bits.")
@_shared(frames_out=False)
def encode(**options: Any) -> None:
    """Compress blurred video into an MP4.

    Players show the file as it is; `fetlab decode` gets twice the captured frames from it.

    \b
    Examples:
      fetlab encode night.mp4 small.mp4 --bitrate 200
      fetlab encode night.mp4 small.mp4 --codec av1 --denoise
      fetlab encode night.mp4 small.mp4 --scheme adapt --qp 30 --report small.json
    """
    _run(fetlab.encode, **options)


@verbs.command()
@_shared(raw=False)
def decode(**options: Any) -> None:
    """Rebuild the full frame rate from an encoded MP4.

    \b
    Examples:
      fetlab decode small.mp4 clear.mp4
      fetlab decode small.mp4 exact.mkv --duration 5
    """
    _run(fetlab.decode, **options)


def _run(verb: Callable[..., object], source: str, target: str, **options: Any) -> None:
    """Call a verb once, or on each video of a folder, going on past any that is refused."""
    _Messages.beside_video = target == STANDARD_STREAM
    if not (pairs := batch(source, target, options["codec"])):
        verb(source, target, **options)
        return
    for name in ("report", "tracks", "at"):
        if options.get(name):
            raise fetlab.FetlabError(f"--{name} is for one video, not for a folder of them")
    if not options.get("dry_run"):
        with writing(target):
            Path(target).mkdir(exist_ok=True)
    failures = 0
    for video, result in pairs:
        try:
            if not (options["resume"] and result.exists() and not options["overwrite"]):
                verb(video, result, **options)
        except fetlab.FetlabError as error:
            _complain(str(error))
            failures += 1
    if failures:
        raise fetlab.FetlabError(f"{failures} of {len(pairs)} videos were refused")


class _Messages(logging.Handler):
    """Notices go to standard error. So does the closing line, if video takes standard output."""

    beside_video = False

    def emit(self, record: logging.LogRecord) -> None:
        if record.levelno > logging.INFO:
            _complain(f"note: {record.getMessage()}")
        else:
            click.echo(_printable(record.getMessage()), err=self.beside_video)


def main() -> None:
    """Run a verb. Every refusal is one line and a status other than 0."""
    # Start-up is mostly imports, which make many lasting objects and no garbage.
    gc.set_threshold(GC_THRESHOLD)
    # BLAS is kept to one thread anyway; its pool would only spin while it starts.
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    # numba imports this test tool wherever it is installed, which takes a tenth of its start-up.
    sys.modules.setdefault("coverage", None)  # type: ignore[arg-type]
    if isinstance(sys.stdout, io.TextIOWrapper):  # Its code page may lack a name's letters.
        sys.stdout.reconfigure(errors="backslashreplace")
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
    gc.freeze()  # Python would otherwise go through them all again as it exits.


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
