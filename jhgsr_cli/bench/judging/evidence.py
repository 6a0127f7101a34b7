"""The evidence on a claim: from its tables, or from the later looks in `TABLE.settled.json`."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from jhgsr_cli.bench.judging.comparisons import Comparisons
from jhgsr_cli.bench.judging.sequential import Evidence
from jhgsr_cli.bench.runs.job import digest
from jhgsr_cli.bench.runs.results import SETTLED, VALUES
from jhgsr_cli.support.errors import InputError


def _basis(claim: Comparisons) -> str:
    """Return a digest that changes with the tables' code and values, and with what the claim
    compares."""
    records = [results.record for results in claim.tables.values()]
    tables = [[r["code"], r["files"].get(r["table"] + VALUES)] for r in records]
    # Looks that a release stored for what is now the stricter reading must stay with that reading.
    return digest([tables, claim.sources] + ["general"] * bool(claim.stricter))[:16]


def as_stored(claim: Comparisons, evidence: list[Evidence]) -> dict[str, Any]:
    later = [{"comparison": i} | asdict(one) for i, one in enumerate(evidence) if one.look]
    return {"basis": _basis(claim), "looks": later}


def _has_looks(claim: Comparisons) -> bool:
    entry = claim.home.settled.get(claim.claim.key)
    return entry is not None and entry.get("basis") == _basis(claim)


def is_stale(claim: Comparisons) -> bool:
    """Tell whether the claim's later looks added their trials to other tables than these."""
    readings = filter(None, (claim, claim.stricter))
    return claim.claim.key in claim.home.settled and not any(map(_has_looks, readings))


def _read(look: Mapping[str, Any]) -> Evidence:
    (a, b), (c, d) = map(float, look["interval"]), map(float, look["joint"])
    return Evidence(int(look["look"]), int(look["trials"]), float(look["mean"]), (a, b), (c, d))


def evidence_on(claim: Comparisons) -> list[Evidence]:
    effects = claim.table_effects.T
    evidence = [Evidence.of(values, 0, len(effects)) for values in effects]
    if _has_looks(claim):
        try:
            for look in claim.home.settled[claim.claim.key]["looks"]:
                evidence[look["comparison"]] = _read(look)
        except (LookupError, TypeError, ValueError):
            name = claim.home.record["table"] + SETTLED
            raise InputError(f"{name}: the looks at {claim.claim.key!r} are damaged") from None
    return evidence
