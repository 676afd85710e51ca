"""A design made again with a cure's options, for the same plant, limits and sensor."""

from dataclasses import replace

from derive.designs.cures import Cure
from derive.designs.hardware import HardwareOptions, HardwareSetup
from derive.designs.method import Saved
from derive.designs.record import ANOTHER_PLANT, AS_WRITTEN, DesignRecord
from derive.designs.request import designed
from derive.designs.result import without_warning
from derive.methods.catalogue import METHODS
from derive.methods.saved import LoadedDesign
from derive.prediction.for_plant import MODELS
from derive.reading.hardware import as_options


def completed(design: DesignRecord, cure: Cure) -> Cure:
    """With the options that would have to be left out, and no method that it has already."""
    name, asked = str(cure.options.get("method", design.method)), _keywords(design)
    options = {n: v for n, v in cure.options.items() if (n, v) != ("method", design.method)}
    if "poles" in options and "poles" in asked:
        options["plane"] = "z"  # A design does not keep the plane that its poles were typed in.
    taken = METHODS[name].declared if name in METHODS else asked
    given_as = design.advice.given_as
    kept = taken.keys() - cure.without
    dropped = (n for n in asked if n not in kept or (n in given_as and n in options))
    return Cure(options, tuple(given_as.get(keyword, keyword) for keyword in dropped))


def cured(design: DesignRecord, cure: Cure) -> DesignRecord | None:
    """None if the request is not known well enough to be made again. Its runs are made lazily."""
    if design.model == ANOTHER_PLANT:
        return None
    if cure.options.keys() <= HardwareOptions.__annotations__.keys():
        setup = design._setup.changed(design.plant.shape[1], **cure.options)  # type: ignore[arg-type]
        return replace(design, _setup=setup)
    given_as = design.advice.given_as
    keywords = cure.applied_to(
        {n: v for n, v in _keywords(design).items() if given_as.get(n) not in cure.without}
    )
    # A design for a range does not keep the plant in its symbols.
    if design.method not in METHODS or _model(design) not in MODELS or "tolerate" in keywords:
        return None
    method = METHODS[str(keywords.pop("method", design.method))]
    if method.searches(keywords) and (stated := as_options(design.hardware.entries())):
        with without_warning():
            return designed(method, design.plant, design.period, None, keywords | stated)
    with without_warning():
        made: DesignRecord = designed(method, design.plant, design.period, None, keywords)
    return replace(made, _setup=HardwareSetup(design.hardware))


def _model(design: DesignRecord) -> str:
    if design.model == AS_WRITTEN and isinstance(design, LoadedDesign):
        return design.saved.record.model or "exact"
    return design.model


def _keywords(design: DesignRecord) -> dict[str, object]:
    """Those that the design was asked for, but for defaults."""
    if (method := METHODS.get(design.method)) is None:
        return {}
    asked = {
        keyword: design.options[key] if key == keyword else Saved(design.options[key])
        for key, keyword in method.keywords.items()
        if design.options.get(key) not in (None, method.declared[keyword].default)
    }
    model = _model(design)
    return asked | {"model": model} if model in MODELS and model != "exact" else asked
