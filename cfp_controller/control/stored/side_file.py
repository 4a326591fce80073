"""The small JSON files that lie beside the database in the state folder."""

from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from cfp_controller.model.errors import InputError

_Content = TypeVar("_Content", bound=BaseModel)


def read_if_present(file: Path) -> bytes | None:
    try:
        return file.read_bytes()
    except FileNotFoundError:
        return None
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", file=file) from None


def parse_side_file(data: bytes | None, file: Path, empty: _Content, loss: str) -> _Content:
    """Its content, of the same type as `empty`, which stands for a missing file.

    `loss` is what the operator loses by moving away a file that cannot be read.
    """
    try:
        return empty if data is None else empty.model_validate_json(data)
    except ValidationError:
        raise InputError(
            f"it is damaged, or of a later release. Moving it away loses {loss}", file=file
        ) from None
