"""The small JSON files that lie beside the database in the state folder."""

from pathlib import Path
from typing import TypeVar

from pydantic import BaseModel, ValidationError

from cfp_controller.model.errors import InputError

_Content = TypeVar("_Content", bound=BaseModel)


def read_side_file(file: Path, empty: _Content, loss: str) -> _Content:
    """Its content, of the same type as `empty`, which stands for a missing file.

    `loss` is what the operator loses by moving away a file that cannot be read.
    """
    try:
        return empty.model_validate_json(file.read_bytes())
    except FileNotFoundError:
        return empty
    except OSError as error:
        raise InputError(f"cannot read: {error.strerror}", file=file) from None
    except ValidationError:
        raise InputError(
            f"it is damaged, or of a later release. Moving it away loses {loss}", file=file
        ) from None
