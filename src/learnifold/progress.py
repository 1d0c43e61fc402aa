"""Progress bars, in one style."""

import sys

from tqdm import tqdm


def progress_bar(
    description: str, total: int, unit: str, *, enabled: bool, done: int = 0, keep: bool = True
) -> tqdm:
    """A bar on standard error. In a log file it is redrawn rarely. Without `keep` it vanishes when done."""
    return tqdm(
        desc=description,
        total=total,
        initial=done,
        unit=unit,
        disable=not enabled,
        leave=keep,
        dynamic_ncols=True,
        mininterval=0.2 if sys.stderr.isatty() else 30.0,
    )
