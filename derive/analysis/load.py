"""A loop with a load added at each input of the plant."""

from dataclasses import replace

from derive.analysis.loop import SteppedLoop, require_fit
from derive.analysis.real_plant import RealPlant
from derive.arithmetic.field import Field
from derive.codegen.realisation import Realisation, Sum, numbered, weighted
from derive.controllers.law import Law


def loaded_loop(field: Field, plant: RealPlant, law: Law) -> SteppedLoop:
    """Its references are the loads, and its inputs are what reaches the plant."""
    own = law.realisation()
    require_fit(plant, own)
    driven = _driven_by_loads(own)
    return SteppedLoop(field, plant.rows(field), driven, plant.tracked, plant.characteristic)


def _driven_by_loads(law: Realisation) -> Realisation:
    """With r at zero. The law remembers the input that it sent, and knows nothing of the load."""
    loads, loaded = (numbered(name, len(law.inputs)) for name in ("load", "loaded"))
    at_rest = [Sum(r, ()) for r in law.references]
    parts = zip(loaded, law.inputs, loads, strict=True)
    added = [weighted(total, [(1, sent), (1, load)]) for total, sent, load in parts]
    phases = tuple((*at_rest, *phase, *added) for phase in law.phases)
    return replace(law, references=loads, inputs=loaded, phases=phases)
