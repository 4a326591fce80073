"""What each scheme allows in a plan file."""

from cfp_controller.formats.plan_schema import LightpathRecord
from cfp_controller.model.errors import InputError
from cfp_controller.model.plan import Scheme
from cfp_controller.model.schemes import PROTECTION_FIELDS, TRAITS


def check_keys(record: LightpathRecord, scheme: Scheme, place: str) -> None:
    """Refuse a lightpath that is protected in a way that its plan's scheme does not have."""
    allowed = TRAITS[scheme]
    for key in PROTECTION_FIELDS:
        if key not in allowed.fields and getattr(record, key):
            owners = " or ".join(name for name, other in TRAITS.items() if key in other.fields)
            raise InputError(f"{key!r} belongs to the scheme {owners}, not {scheme}", place=place)
    if record.head_end and record.stub_cycle:
        raise InputError("it has a 'head_end', so it lends no stub and takes no 'stub_cycle'", place=place)
    protection = record.terms.protection if record.terms else "protected"
    if protection == "none" and (
        not record.unprotected or any(getattr(record, key) for key in PROTECTION_FIELDS)
    ):
        raise InputError("its class is none, so it must be 'unprotected' and have no protection", place=place)
    if protection == "1+1":
        if not allowed.dedicates or record.head_end:
            raise InputError(
                "its class is 1+1, so it needs a backup of its own and no 'head_end'", place=place
            )
    elif allowed.two_way and (record.cycle or record.backup) and not record.head_end:
        raise InputError(f"{scheme} switches at the head end: name its reverse in 'head_end'", place=place)
