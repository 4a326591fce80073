"""Shared backup path protection (SBPP), a yardstick that has no tables."""

from typing import NoReturn

from cfp_controller.model.errors import InputError
from cfp_controller.switching.ports import Layout
from cfp_controller.switching.schemes.base import Switching


class Sbpp(Switching):
    def entries(self, layout: Layout) -> NoReturn:
        raise InputError(
            "an sbpp plan has no tables, so it cannot be deployed or emulated: its backups are connected by "
            "signalling after a failure, and our nodes switch on their own alarms only. It is a yardstick "
            "for `cfp plan`, `compare` and `verify`; --scheme hybrid shares spare capacity without signalling"
        )
