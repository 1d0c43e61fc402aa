"""Regenerates the paper's figures. Runs are kept and shared, so the same command goes on after a stop."""

import argparse
import math
import shutil
import sys
import time
from collections.abc import Sequence
from pathlib import Path

from learnifold import LearnifoldError
from learnifold.storage.atomic import atomic_path
from reproduce.figures import FIGURES
from reproduce.report import report
from reproduce.study import Study

_DPI = 100


def parse(arguments: Sequence[str] | None) -> argparse.Namespace:
    listing = "\n".join(f"  {name:16} {draw.__doc__}" for name, draw in FIGURES.items())
    parser = argparse.ArgumentParser(
        prog="python -m reproduce",
        description=__doc__,
        epilog=f"figures:\n{listing}",
        formatter_class=argparse.RawDescriptionHelpFormatter,
    )
    parser.add_argument("figures", nargs="*", metavar="FIGURE", help="the figures to make; by default all")
    parser.add_argument("--effort", type=float, default=1.0, help="run this many times as many trajectories")
    parser.add_argument(
        "--nt", type=_slices, default="16,24,32", help="time slices of the networks (default: %(default)s)"
    )
    parser.add_argument(
        "--out",
        type=Path,
        default="outputs/reproduce",
        help="gets a folder for each effort (default: %(default)s)",
    )
    options = parser.parse_args(arguments)
    if unknown := [name for name in options.figures if name not in FIGURES]:
        parser.error(f"there is no figure {unknown[0]!r}; choose from {', '.join(FIGURES)}")
    if not 0 < options.effort < math.inf:
        parser.error("--effort must be a positive number")
    return options


def _slices(text: str) -> tuple[int, ...]:
    if not all(word.strip().isdecimal() and int(word) > 1 for word in text.split(",")):
        raise argparse.ArgumentTypeError(f"needs whole numbers from 2 on, as in 32,48,64; got {text!r}")
    return tuple(sorted({int(word) for word in text.split(",")}))


def make(names: Sequence[str], study: Study, folder: Path) -> None:
    for name in names:
        print(f"{name}:", flush=True)
        for stem, picture in FIGURES[name](study):
            with atomic_path(folder / f"{stem}.png") as temporary:
                if isinstance(picture, Path):
                    shutil.copyfile(picture, temporary)
                else:
                    picture.savefig(temporary, format="png", dpi=_DPI)
            print(f"  wrote {folder / stem}.png", flush=True)


def main(arguments: Sequence[str] | None = None) -> int:
    options = parse(arguments)
    folder = options.out.expanduser() / f"effort-{options.effort:.12g}"
    study = Study(folder / "runs", options.effort, options.nt)
    try:
        make(options.figures or list(FIGURES), study, folder)
    except KeyboardInterrupt:
        print("\nStopped. The same command goes on from here.", file=sys.stderr)
        return 130
    except LearnifoldError as error:
        print(f"Error: {error}", file=sys.stderr)
        return 1
    if study.used:
        print(f"\n{report(study)}")
    print(f"Done in {time.process_time() / 60:.1f} CPU minutes.")
    return 0


if __name__ == "__main__":
    sys.exit(main())
