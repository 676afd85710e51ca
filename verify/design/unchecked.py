"""The entries of a document that no claim covers, so that a pass is not taken to cover them."""

from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass

from derive.documents.records.keys import Record, keys_of
from derive.documents.records.kinds import LoopRecord
from derive.documents.records.remarks import DESIGN_KEYS
from derive.documents.records.writer import as_table
from derive.errors import excerpt
from verify.design.anti_windup_claim import MODEL_CLAIM
from verify.design.claims import NO_CLAIMS, Claim
from verify.design.recomputed import MARGINS, SETTLING, STEP_FIGURES

_COUNTS = {*SETTLING}
# A stable loop in numbers has these. Where one applies, its own claim judges a null too.
_FIGURES = {*STEP_FIGURES, *MARGINS, "delay_margin", "peak_sensitivity", "noise_gain"}
_OPTIONAL_TABLES = {"named", "run", "anti_windup"}
# The options from which the reference designs a law in symbols again. They are not taken from the
# methods' records, so that a new option is reported as unchecked until the reference reads it.
_DESIGN_OPTIONS = {
    *("reference", "integral", "factors", "cancel", "horizon", "replan", "target"),
    *("time_constant", "no_ringing", "damping", "overshoot", "settling_time", "bandwidth"),
    *("command", "measure", "observer", "observer_factors", "feedforward"),
}
# The parts of the anti-windup that its claim reads.
_ANTI_WINDUP_MODEL = {*"FBCDK", "delay"}


def unchecked(
    record: LoopRecord, claims: Collection[Claim], plant_read: str, *, in_symbols: bool
) -> tuple[str, ...]:
    """An untested claim is reported as that, so it is left out here.

    `plant_read` is how the check itself has read the plant.
    """
    checked = _Checked(record, {claim.name for claim in claims}, in_symbols)
    keys = [*checked.request(), *checked.tables(), *checked.nulls(), *checked.words(plant_read)]
    return tuple(map(excerpt, dict.fromkeys(keys)))


@dataclass(frozen=True)
class _Checked:
    """A document and the names of its claims. Each method gives keys that those leave out."""

    record: LoopRecord
    claims: Collection[str]
    in_symbols: bool

    def request(self) -> Iterator[str]:
        options = _stated_keys(self.record.options)
        # With symbols the law is designed again, from its method and its options.
        if any(name.partition(",")[0] == "law" for name in self.claims):
            yield from (f"options.{key}" for key in options if key not in _DESIGN_OPTIONS)
            return
        asked = keys_of(LoopRecord, "request")
        yield from (key for key in asked if key != "options" and getattr(self.record, key))
        tested = {*self.claims, "reference"} if "sinusoids" in self.claims else self.claims
        yield from (f"options.{key}" for key in options if key not in tested)
        law = _stated_keys(self.record.controller)
        if "Ny" in law and "L" in law:  # The observer's estimate stands in its place.
            yield "controller.Ny"
        elif "Ny" in law:  # Without an observer, nothing in the loop uses these.
            yield from (f"controller.{key}" for key in ("Bd", "Dd") if key in law)

    def tables(self) -> Iterator[str]:
        record = self.record
        if _stated_keys(record.hardware) and "run.recovers" not in self.claims:
            yield "hardware"
        if record.run and record.run.cause is not None:  # Its unknown keys are untested claims.
            yield "run.cause"
        if record.anti_windup and MODEL_CLAIM not in self.claims:
            yield "anti_windup"
        elif isinstance(record.anti_windup, Mapping):
            left = (key for key in record.anti_windup if key not in _ANTI_WINDUP_MODEL)
            yield from (f"anti_windup.{key}" for key in left)
        if record.schedule and record.schedule.reference:
            yield "schedule.reference"
        if record.schedule and "proved" in record.schedule:
            yield "schedule.proved"
        for name in ("named", "requirements", "tolerance"):
            yield from _unread_parts(getattr(record, name), name)

    def nulls(self) -> Iterator[str]:
        """Where a null stands in place of a claim that a design can make."""
        expected = {*self.claims, *NO_CLAIMS, *_OPTIONAL_TABLES, *_FIGURES}
        expected |= {"load_response"} if self.record.stable is False else set()
        expected |= {"spectral_radius"} if self.in_symbols else _COUNTS
        for key, value in vars(self.record).items():
            if value is None and key in DESIGN_KEYS and key not in expected:
                yield key
        if (run := self.record.run) and "step_samples" in run and run.step_samples is None:
            yield "run.step_samples"
        for entry in (self.record.sinusoids or ()) if self.in_symbols else ():
            if "settling_samples" in entry and entry.settling_samples is None:
                yield "sinusoids.settling_samples"

    def words(self, plant_read: str) -> Iterator[str]:
        written = as_table(self.record)
        # Its wording differs between releases, so other words prove nothing wrong.
        if written.pop("plant_read", plant_read) != plant_read:
            yield "plant_read"
        # Points that meet the conditions show neither that they suffice nor that they are needed.
        if written.get("conditions") or (self.in_symbols and "conditions" in written):
            yield "conditions"
        words = (key for key in written if key in keys_of(LoopRecord, "words"))
        yield from (key for key in words if written[key] or key in self.record.faults)


def _stated_keys(table: object) -> list[str]:
    parts = table.items() if isinstance(table, Mapping) else ()
    return [str(key) for key, value in parts if value is not None]


def _unread_parts(value: object, path: str) -> Iterator[str]:
    """Of a table, or of all the tables in a list: its words, and the keys that are not declared."""
    if isinstance(value, list):
        for item in value:
            yield from _unread_parts(item, path)
    elif isinstance(value, Record):
        words = (key for key in keys_of(type(value), "words") if key in value)
        yield from (f"{path}.{key}" for key in (*words, *value.others))
        for key, part in vars(value).items():
            yield from _unread_parts(part, f"{path}.{key}")
