"""Implied vols, shapes and dynamics that are probably slips, or that the model cannot honour in full."""

from collections.abc import Iterator, Mapping
from typing import Any

from xlswing.contracts import Contract
from xlswing.contracts.plausibility import slip
from xlswing.core.curves import Curve
from xlswing.methods.delivery import depends_on_vol, horizon_of
from xlswing.models.quoted import quote_terms
from xlswing.terms.checks.plausibility import yearly_per_cent

#: One reversion cannot match every month. A miss beyond this many vol points is worth knowing of.
_MONTHLY_MISS = 0.03


def doubts_on_market_terms(terms: Mapping[str, Any], contract: Contract, model: Any) -> Iterator[str]:
    """Warnings. `terms` are all that were given."""
    if terms.get("dynamics") == "normal" and not model.additive:
        yield (
            f"dynamics is normal, but model {model.name} has log prices only, and reads vol as a share of "
            "the price: use model mean-reverting, whose reversion may be 0, or leave dynamics out."
        )
    if "hourly_shape" in terms and not contract.delivery_span and not horizon_of(contract).by_hour:
        yield (
            "hourly_shape changes nothing, since exercise is not by the hour: give exercise "
            "hourly, or leave it out."
        )
    if not (quoted := quote_terms(model)):
        return
    if "vol" in terms:
        yield f"vol is ignored, since {quoted[0]} takes its place: leave one of them out."
    for name in quoted:
        quotes = terms[name]
        if (lowest := quotes.extremes[0] if isinstance(quotes, Curve) else quotes) > 3:
            yield yearly_per_cent(name, lowest)
    if len(quoted) > 1 and depends_on_vol(contract) and not contract.schedule.perpetual:
        from xlswing.models.market.fit import vol_fit

        period, quote, implied = vol_fit(model, horizon_of(contract)).worst_month()
        if abs(implied - quote) > _MONTHLY_MISS:
            given = model.takes("reversion") and not model.is_fitted("reversion")
            remedy = (
                "leave reversion out to fit it" if given else "check the quotes and the model's other terms"
            )
            meaning = f"the model matches implied_vol, and then has {implied:.4f} there; {remedy}"
            yield slip(f"monthly_implied_vol for {period}", quote, meaning)
