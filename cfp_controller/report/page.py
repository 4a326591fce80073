"""The interactive page of a plan."""

from typing import Any

from cfp_controller.availability import Availability, availability, is_quick, minutes_a_year, nines
from cfp_controller.model.collector import collector_paused
from cfp_controller.model.errors import InputError
from cfp_controller.model.plan import Plan
from cfp_controller.report.assembly import map_page
from cfp_controller.report.charts import histogram, least_available, link_use, wavelength_use
from cfp_controller.report.measurements import checked_comparison, checked_emulation
from cfp_controller.report.page_data import PageData
from cfp_controller.report.survey import Survey
from cfp_controller.switching.tracer import MS_PER_KM, SWITCHING_MS


@collector_paused()
def render_page(
    plan: Plan, *, comparison: dict[str, Any] | None = None, emulation: dict[str, Any] | None = None
) -> str:
    """The report as HTML that needs no network. An unsafe plan is drawn too, with its failures.

    `comparison` and `emulation` are what `cfp compare --json` and `cfp emulate --json` print.
    """
    compared = None if comparison is None else checked_comparison(comparison)
    emulated = None if emulation is None else checked_emulation(emulation, plan)
    survey = Survey(plan)
    uptime, why_no_uptime = _availability(survey)
    data = PageData(survey, emulated, uptime)
    backups = survey.verification.backups
    return map_page(
        "page.html.j2",
        ["charts.css"],
        ["packed.js", "spectrum.js", "panel.js", "table.js", "page.js"],
        plan=plan,
        survey=survey,
        verification=survey.verification,
        index=data,
        slot="slot" if plan.modes else "wavelength",
        channel="slot" if plan.modes else "channel",
        link_use=link_use(survey),
        wavelength_use=wavelength_use(survey),
        recovery_bins=histogram([backup.recovery_ms or 0 for backup in backups], finest=0.1),
        hop_bins=histogram([backup.hop_count for backup in backups], finest=1),
        switching_ms=SWITCHING_MS,
        us_per_km=MS_PER_KM * 1000,
        uptime=uptime,
        why_no_uptime=why_no_uptime,
        least_available=least_available(plan, uptime) if uptime else [],
        minutes_a_year=minutes_a_year,
        nines=nines,
        comparison=compared,
        emulation=emulated,
        outage_bins=histogram(emulated.outages if emulated else [], finest=0.1),
        data=data.document(),
    )


def _availability(survey: Survey) -> tuple[Availability | None, str]:
    """The plan's availability, or else why it is left out."""
    if not survey.plan.lightpaths:
        return None, "the plan has no lightpaths"
    if not survey.verification.ok:
        return None, "the plan is not safe"
    if not is_quick(survey.plan):
        return None, "it takes minutes for a plan of this size, so run `cfp availability`"
    try:
        return availability(survey.plan), ""
    except InputError as error:
        return None, error.cause
