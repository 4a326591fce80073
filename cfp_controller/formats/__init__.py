"""File formats: one module a format, behind `read_network`."""

from collections.abc import Iterable, Mapping
from os import PathLike

from cfp_controller.model.network import Network

__all__ = ["read_network"]


def read_network(
    source: str | PathLike[str],
    *,
    demands: str | PathLike[str] | Iterable[str | PathLike[str]] | None = None,
    all_pairs: int | None = None,
    line_rate: float | None = None,
    columns: Mapping[str, str | Iterable[str]] | None = None,
) -> Network:
    """Read a network from a file of any known format, `example:NAME` or `topohub:GROUP/NAME`.

    `demands` (a file, or several that add up) or `all_pairs` replaces the network's own demands.
    Traffic in Gb/s stays in `Network.traffic` unless `line_rate` turns it into lightpaths.
    `columns` says what the files' columns hold, as `--column` does: `{"km": "Route length"}`.
    Bad input raises `InputError`.
    """
    from cfp_controller.formats.reading import read

    files = [demands] if isinstance(demands, str | PathLike) else list(demands or ())
    return read(source, files, all_pairs, line_rate, columns or {})
