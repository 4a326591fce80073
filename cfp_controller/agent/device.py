"""A driver as the agent uses it: told only what differs, and never trusted not to fail."""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from importlib import import_module
from inspect import signature
from pathlib import Path
from typing import Any, get_args

from cfp_controller.agent.driver import (
    Checking,
    Driver,
    Feature,
    Preparing,
    Provisioning,
    Regenerating,
    Retuning,
    lacking_features,
)
from cfp_controller.agent.features import check_features
from cfp_controller.model.equipment import possible_connections
from cfp_controller.model.errors import CfpError, InputError
from cfp_controller.model.table import Alarm, Channel, Port, Table


def load_driver(name: str, options: Mapping[str, Any], folder: Path) -> Driver:
    """Call the factory `module:function` with the options as keywords, and `config_folder` if it asks."""
    module, _, function = name.partition(":")
    try:
        factory = getattr(import_module(module), function)
    except (ImportError, AttributeError, ValueError, TypeError) as error:
        raise InputError(f"cannot load the driver {name!r}, given as MODULE:FACTORY: {error}") from None
    with suppress(TypeError, ValueError):  # Not every callable has a signature.
        if "config_folder" in signature(factory).parameters:
            options = {"config_folder": folder, **options}
    try:
        driver: Driver = factory(**options)
    except TypeError as error:
        raise InputError(f"the options do not suit the driver {name!r}: {error}") from None
    except OSError as error:
        raise CfpError(f"the driver {name!r} cannot reach its device: {error}") from None
    return driver


class Device:
    """Whatever the driver raises becomes a `CfpError`, and stands as `fault` until it is put right."""

    def __init__(self, driver: Driver) -> None:
        self.fault = ""
        self._equipment_fault = ""
        self._driver = driver
        self._connections: dict[Port, Port] | None = None
        # The arguments of the last `connect`, while the device is known to hold them.
        self._made: tuple[Mapping[Port, Port], Mapping[Port, Port | None]] | None = None
        with self._guard():
            self.links = frozenset(driver.links())
            self.lacking = lacking_features(driver)
            self.retunes = isinstance(driver, Retuning) and driver.retunes()
        if unknown := sorted(self.lacking.difference(get_args(Feature))):
            raise InputError(f"the driver lacks {unknown[0]!r}, which is not one of {get_args(Feature)}")
        regenerates = "regeneration" not in self.lacking
        self._regenerating = driver if isinstance(driver, Regenerating) and regenerates else None
        self._preparing = driver if isinstance(driver, Preparing) else None
        self._provisioning = driver if isinstance(driver, Provisioning) else None

    def check(self, table: Table) -> list[str]:
        """Raise if the device cannot carry the table. Returns any warnings."""
        warnings = check_features(table, self.lacking, retunes=self.retunes)
        if isinstance(self._driver, Checking):
            try:
                warnings += self._driver.check(table) or ()
            except Exception as error:  # A refusal, and no fault of the device.
                raise CfpError(str(error) or type(error).__name__) from error
        return warnings

    def equip(self, tables: Iterable[Table]) -> None:
        """Set up the regenerators, and whatever else a switch under any of these tables would wait for."""
        tables = tuple(tables)
        try:
            with self._guard():
                if self._regenerating:
                    self._regenerating.regenerate(frozenset(port for t in tables for port in t.regenerators))
                if self._preparing:
                    self._preparing.prepare(frozenset(c for t in tables for c in possible_connections(t)))
        except CfpError:
            self._equipment_fault = self.fault
            raise
        if self.fault == self._equipment_fault:
            self.fault = ""
        self._equipment_fault = ""

    def read(self) -> dict[Port, Port]:
        with self._guard():
            found = dict(self._driver.connections())
        if found != self._connections:
            self._connections, self._made = found, None
        return dict(found)

    def connect(
        self, at_rest: Mapping[Port, Port], switched: Mapping[Port, Port | None], *, gently: bool = False
    ) -> int:
        """Make `at_rest`, overridden by `switched`, the cross-connects. Returns how many outputs changed.

        This is the restoration path: while `at_rest` is the same object, only switched outputs are compared.
        """
        if self._connections is None:
            self.read()
        present = self._connections or {}
        if self._made and self._made[0] is at_rest:
            outputs = {**self._made[1], **switched}
        else:
            outputs = {**present, **at_rest, **switched}
        wanted = ((output, switched.get(output, at_rest.get(output))) for output in outputs)
        changes = {output: source for output, source in wanted if present.get(output) != source}
        if changes:
            with self._guard():
                if gently and self._provisioning:
                    self._provisioning.provision(changes)
                else:
                    self._driver.connect(changes)
        for output, source in changes.items():
            if source is None:
                del present[output]
            else:
                present[output] = source
        self._connections, self._made, self.fault = present, (at_rest, switched), self._equipment_fault
        return len(changes)

    def watch(self, inputs: Mapping[str, Channel]) -> None:
        with self._guard():
            self._driver.watch(inputs)

    def alarms(self) -> frozenset[Alarm]:
        with self._guard():
            return self._driver.alarms()

    @contextmanager
    def _guard(self) -> Iterator[None]:
        try:
            yield
        except Exception as error:
            self._connections = self._made = None
            self.fault = f"the device failed: {str(error) or type(error).__name__}"
            raise CfpError(self.fault) from error
