"""The evidence on a claim, in sentences for someone who has not read our docs."""

from collections.abc import Sequence

from jhgsr_cli.bench.judging.comparisons import Comparisons
from jhgsr_cli.bench.judging.sequential import LEAST_TRIALS, Evidence, Finding, found, unsettled

_MOST_TRIALS = 100_000


def _size(one: Evidence, sign: int = 1) -> str:
    """Word an effect, such as "0.120 (95 % interval 0.080 to 0.150, from 100 trials)"."""
    digits = 4 if 0 < abs(one.mean) < 0.005 else 3
    values = sign * one.mean, *sorted(sign * end for end in one.interval)
    mean, low, high = (f"{value:z.{digits}f}".replace("-", "−") for value in values)
    return f"{mean} (95 % interval {low} to {high}, from {one.trials:,} trials)"


def _advice(waiting: Sequence[Evidence], margin: float) -> str:
    """Say how many trials would settle a claim. It is settled with its last comparison, or with the
    first that is reversed."""
    needs = [max(one.trials_needed(margin), 1.1 * one.trials) for one in waiting]
    sinking = [n for n, one in zip(needs, waiting, strict=True) if one.mean < -margin]
    if (needed := min([max(needs), *sinking])) > _MOST_TRIALS:
        return f"If the means stay, not even {_MOST_TRIALS:,} trials would settle it"
    return f"If the means stay, about {float(f'{needed:.2g}'):,.0f} trials would settle it"


def of(claim: Comparisons, evidence: Sequence[Evidence], weakest: Evidence) -> list[str]:
    """Return the sentences that explain a claim's verdict. `weakest` is the comparison that decides
    it."""
    if weakest.trials < LEAST_TRIALS:
        return [f"There are fewer than {LEAST_TRIALS} trials"]
    count, margin = len(evidence), claim.margin
    shown, tied, reversed_ = (
        found(kind, evidence, margin) for kind in (Finding.SHOWN, Finding.TIE, Finding.REVERSED)
    )

    def place(indices: Sequence[int]) -> str:
        if len(indices) < count:
            return f" {claim.where(indices)}"
        return {1: "", 2: " in both comparisons"}.get(count, f" in all {count} comparisons")

    if reversed_:
        fails = "It misses that limit" if claim.claim.kind == "threshold" else "The opposite holds"
        by = ", by up to" if len(reversed_) > 1 else "," * (count > 1) + " by"
        return [f"{fails}{place(reversed_)}{by} {_size(weakest, -1)}"]
    if len(shown) == count:
        room = "clears the limit" if claim.claim.kind == "threshold" else "holds"
        by = ", in the closest by" if count > 1 else " by"
        on_average = "On average it" if claim.is_averaged else "It"
        return [f"{on_average} {room}{place(shown)}{by} {_size(weakest)}"]
    waiting = unsettled(evidence, margin)
    sentences = [f"It holds in {len(shown)} of {count} comparisons"] * bool(shown)
    if tied:
        sentences.append(f"The difference{place(tied)} is below {margin}, our margin for a tie")
    if waiting:
        sentences.append(f"The trials leave it open{place(waiting)}")
    subject = "The smallest difference" if count > 1 else "The difference"
    sentences.append(f"{subject} in the paper's favour is {_size(weakest)}")
    return [*sentences, _advice([evidence[i] for i in waiting], margin) if waiting else ""]


def of_stricter(stricter: Comparisons, evidence: Sequence[Evidence], verdict: str) -> str:
    """Return a sentence on a claim's stricter reading. `verdict` is a phrase such as "is
    contradicted"."""
    reversed_ = found(Finding.REVERSED, evidence, stricter.margin)
    place = f" {stricter.where(reversed_)}" if 0 < len(reversed_) < len(evidence) else ""
    return f"The paper does not claim that {stricter.claim.text}; that {verdict}{place}"
