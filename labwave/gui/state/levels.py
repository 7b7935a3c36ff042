"""Light levels and a step that labwave found: in words, and on their way into the bench's file."""

from functools import partial

from labwave.errors import LabwaveError
from labwave.gui.state.messages import Offer
from labwave.gui.state.workbench import Workbench
from labwave.settings.levels import FoundLevels, write_levels

_KEEP_TEXTS = ("Put the levels in the form", "Write the levels into the file")


def levels_text(found: FoundLevels) -> str:
    levels, flash = found.light.levels, found.light.flash
    return (
        f"background {levels.background:g}, least {levels.min:g}, most {levels.max:g}, "
        f"erasing {found.light.erase:g}, {f'a flash of {flash:g}, ' if flash else ''}"
        f"and a step of {found.step_s:g} s"
    )


def keep_text(workbench: Workbench) -> str:
    return _KEEP_TEXTS[workbench.bench.path is not None]


def offer_to_keep(workbench: Workbench) -> tuple[Offer, ...]:
    """One offer if levels are in use that the bench's settings lack, and else none."""
    offer = Offer(keep_text(workbench), partial(keep_levels, workbench))
    return (offer,) if workbench.found_levels else ()


def keep_levels(workbench: Workbench) -> None:
    """No other edit is saved with them, and the calibration and the wave stay valid."""
    draft, context, found = workbench.bench, workbench.context, workbench.found_levels
    if found is None:
        return
    before, run = draft.settings, workbench.last_run
    try:
        if draft.path:
            write_levels(draft.path, found)
            draft.note_saved_elsewhere()
    except LabwaveError as error:
        context.fail("bench", error)
        context.go("bench")
        return
    tables = found.table_values.items()
    values = {f"{name}.{key}": each for name, keys in tables for key, each in keys.items()}
    draft.change_keys({"light.flash": None} | values)
    if run and run.bench == before and draft.settings:
        run.bench = draft.settings
    for page, message in context.messages.items():
        offers = tuple(each for each in message.offers if each.text not in _KEEP_TEXTS)
        context.messages[page] = message._replace(offers=offers)
    where = draft.path.name if draft.path else "the form of step 1"
    context.status = f"The levels and the step are now in {where}."
