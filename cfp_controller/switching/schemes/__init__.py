"""How each scheme switches: one module a scheme, found through `SCHEMES`."""

from cfp_controller.model.plan import Scheme
from cfp_controller.switching.schemes.base import Switching
from cfp_controller.switching.schemes.cfp import Cfp
from cfp_controller.switching.schemes.fipp import Fipp
from cfp_controller.switching.schemes.hybrid import Hybrid
from cfp_controller.switching.schemes.one_plus_one import OnePlusOne
from cfp_controller.switching.schemes.p_cycle import PCycle
from cfp_controller.switching.schemes.pxt import Pxt
from cfp_controller.switching.schemes.sbpp import Sbpp

SCHEMES: dict[Scheme, Switching] = {
    "cfp": Cfp(),
    "fipp": Fipp(),
    "hybrid": Hybrid(),
    "p-cycle": PCycle(),
    "1+1": OnePlusOne(),
    "sbpp": Sbpp(),
    "pxt": Pxt(),
}
