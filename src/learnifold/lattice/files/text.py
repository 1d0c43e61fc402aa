"""The one place where a user's file is opened and decoded."""

import codecs
import re
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from learnifold.errors import InputError
from learnifold.lattice.limits import MAX_FILE_BYTES, MAX_FILE_LINES

# Stands for bytes that are not UTF-8. In comments and titles they do no harm.
UNDECODED = "\N{REPLACEMENT CHARACTER}"

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
    (codecs.BOM_UTF8, "utf-8"),
)
_BINARY = {
    (b"PK\3\4", b"\xd0\xcf\x11\xe0"): "a spreadsheet, an .npz file or a zip archive",
    (b"\x1f\x8b", b"BZh9", b"\xfd7zXZ"): "a compressed file",
    (b"\x89HDF",): "HDF5",
    (b"MATLAB 5", b"MATLAB 7"): "a MATLAB file",
    (b"\x80\2", b"\x80\3", b"\x80\4", b"\x80\5"): "a Python pickle",
}
_TYPOGRAPHY = str.maketrans(
    {
        "\N{MINUS SIGN}": "-",
        "\N{EN DASH}": "-",
        "\N{NO-BREAK SPACE}": " ",
        "\N{NARROW NO-BREAK SPACE}": " ",
        "\N{ZERO WIDTH SPACE}": None,
        "\N{ZERO WIDTH NO-BREAK SPACE}": None,
        "\N{SUBSTITUTE}": None,
    }
)


@contextmanager
def about(path: Path) -> Iterator[None]:
    """Puts the path before every InputError."""
    try:
        yield
    except InputError as error:
        raise InputError(f"{path}: {error}") from None


def read_text(path: Path, encoding: str | None) -> str:
    """With lines ending in LF."""
    return _decode(_read(expanded(path)), encoding)


@contextmanager
def library_reading(format: str) -> Iterator[list[str]]:
    """Turns whatever another library's reader raises into an InputError, and its warnings into notes."""
    notes: list[str] = []
    try:
        with warnings.catch_warnings(record=True) as caught:
            warnings.simplefilter("always")
            yield notes
    except Exception as error:
        cause = f"{type(error).__name__}: {' '.join(str(error).split())[:200]}".rstrip(": .")
        raise InputError(f"this is not a valid {format} file ({cause}).") from None
    remarks = {str(warning.message)[:200] for warning in caught if warning.category is UserWarning}
    notes += [f"The {format} reader remarks: {remark}" for remark in sorted(remarks)]


def expanded(path: Path) -> Path:
    """With ~ replaced, except in a name such as ~old, where there is no such user."""
    try:
        return path.expanduser()
    except RuntimeError:
        return path


def line_error(line: int, cause: str) -> InputError:
    return InputError(f"line {line}: {cause}")


def quoted(text: str) -> str:
    """A piece of the file, short enough for a message."""
    return repr(text if len(text) <= 60 else text[:57] + "...")


def _read(path: Path) -> bytes:
    try:
        if not path.is_file():
            raise InputError("this is not a regular file." if path.exists() else "there is no such file.")
        with path.open("rb") as file:
            data = file.read(MAX_FILE_BYTES + 1)
    except OSError as error:
        raise InputError(f"the file cannot be read: {error.strerror}.") from None
    if len(data) > MAX_FILE_BYTES:
        raise InputError(f"the file is larger than the limit of {MAX_FILE_BYTES // 2**20} MiB.")
    return data


def _decode(data: bytes, encoding: str | None) -> str:
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), encoding)
    if encoding is None and data.count(0) > len(data) / 5:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    try:
        text = data.decode(encoding or "utf-8", errors="replace")
    except (LookupError, TypeError, UnicodeError):
        raise InputError(f"lattice.encoding={encoding} is not a known text encoding.") from None
    text = text.translate(_TYPOGRAPHY).replace("\r\r\n", "\n").replace("\r\n", "\n").replace("\r", "\n")
    for marks, name in _BINARY.items():
        if data.startswith(marks):
            raise InputError(
                f"this is not a text file, but {name}. Save a spreadsheet as CSV and an array with "
                f"numpy.save, and unpack an archive."
            )
    if control := re.search(r"[\x00-\x08\x0e-\x1f]", text):
        line = text.count("\n", 0, control.start()) + 1
        raise line_error(line, f"the control character {control[0]!r} does not belong in a text file.")
    if text.count("\n") > MAX_FILE_LINES:
        raise InputError(f"the file is longer than the limit of {MAX_FILE_LINES} lines.")
    if not text.strip():
        raise InputError("the file is empty.")
    return text
