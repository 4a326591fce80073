"""Put an export's files in place, and harm no other."""

from collections.abc import Iterable, Mapping
from pathlib import Path

from cfp_controller.export.csv_text import BYTE_ORDER_MARK
from cfp_controller.formats.atomic import check_writable, write_atomically
from cfp_controller.model.errors import InputError


def check_file(path: Path, plan_file: Path) -> None:
    check_writable(path)
    if path.exists() and plan_file.exists() and path.samefile(plan_file):
        raise InputError("cannot write: it is the plan itself", file=path)


def check_folder(folder: Path) -> None:
    if not folder.exists():
        check_writable(folder)
    elif not folder.is_dir():
        raise InputError("cannot write: this format fills a folder, and this is a file", file=folder)


def fill_folder(
    folder: Path, files: Mapping[str, str], plan_file: Path, numbered: Iterable[str] = ()
) -> None:
    """Every file is checked before the first is written.

    `numbered` has glob patterns for files of which an earlier export may have had more. Those are removed.
    """
    try:
        folder.mkdir(exist_ok=True)
        earlier = {name for name, text in files.items() if _is_earlier_sheet(folder / name, text)}
        stale = {path.name for each in numbered for path in folder.glob(each) if earlier} - files.keys()
        for path in (folder / name for name in (*files, *stale)):
            check_file(path, plan_file)
            # The user's own inputs may well be called circuits.csv or network.json.
            if path.exists() and not (path.name in earlier if path.suffix == ".csv" else earlier):
                cause = "cannot write: it is there already, and not from an earlier export; use a new folder"
                raise InputError(cause, file=path)
        for name, text in files.items():
            write_atomically(folder / name, text)
        for name in stale:
            (folder / name).unlink()
    except OSError as error:
        raise InputError(f"cannot write: {error.strerror}", file=error.filename or folder) from None


def _is_earlier_sheet(path: Path, text: str) -> bool:
    """Whether the file is a sheet with the same header."""
    if path.suffix != ".csv" or not path.is_file():
        return False
    header = text.partition("\r")[0].removeprefix(BYTE_ORDER_MARK)
    with path.open(encoding="utf-8-sig", errors="replace") as stream:
        return stream.readline(len(header) + 1).rstrip() == header
