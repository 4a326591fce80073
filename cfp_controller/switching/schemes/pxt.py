"""Pre-cross-connected trails: head-end switching on to a backup route whose channels others share."""

from collections.abc import Iterator

from cfp_controller.model.table import Client, Connection
from cfp_controller.switching.ports import Entry, Layout
from cfp_controller.switching.schemes.base import Switching, on_loss_of, receiving


class Pxt(Switching):
    bridges = False

    def entries(self, layout: Layout) -> Iterator[Entry]:
        lit = {lightpath.id: lightpath for lightpath in layout.plan.lit}
        for name, backup in layout.backups.items():
            lightpath = lit[name]
            yield from receiving(lightpath, backup.inputs[-1])
            if reverse := lit.get(lightpath.head_end or ""):
                yield from on_loss_of(reverse, Connection(Client(name), backup.outputs[0]))
