"""A long list of flags in `--help`, sorted under headings."""

from typing import Any

from typer.core import TyperCommand

TOPICS = {
    "Demands and columns": "--demands --all-pairs --line-rate --column",
    "What to survive": "--protect --allow-unprotected --max-recovery",
    "What the equipment cannot do": (
        "--plain --no-conversion --no-loopback --no-retuning --duplex --no-closed-loops"
    ),
    "Reach": "--reach --transceiver --mode --equipment --regenerator-cost --no-regenerators",
    "Spectrum": "--wavelengths --modes --band --mode-cost",
    "Changing a plan": "--keep --drop --without",
    "Search and cycles": (
        "--method --seed --iterations --shortest-routes --max-cycles --max-cycle-cost --keep-backhauls "
        "--solver --export"
    ),
}
"""Any other flag comes first, under "Options"."""
_LEAST_FLAGS = 3
"""A command with fewer of a topic's flags gets no heading for them."""


class ByTopic(TyperCommand):
    # The arguments' classes are Click's or Typer's own, depending on Typer's version.
    def format_options(self, ctx: Any, formatter: Any) -> None:
        arguments, flags = [], {}
        for parameter in self.get_params(ctx):
            if record := parameter.get_help_record(ctx):
                if parameter.param_type_name == "argument":
                    arguments.append(record)
                else:
                    flags[max(parameter.opts, key=len)] = record
        sections = {}
        for topic, names in TOPICS.items():
            if len(own := [name for name in names.split() if name in flags]) >= _LEAST_FLAGS:
                sections[topic] = [flags.pop(name) for name in own]
        for title, records in {"Arguments": arguments, "Options": list(flags.values()), **sections}.items():
            if records:
                with formatter.section(title):
                    formatter.write_dl(records)
