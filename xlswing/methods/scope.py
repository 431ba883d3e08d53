"""Which contracts a method can take. The papers' methods price rights at a known strike, paid for at once."""

from xlswing.contracts import Contract, RightsContract
from xlswing.models import Model


def as_rights(contract: Contract) -> RightsContract | None:
    """The contract itself if it is one of rights, for results that only rights have."""
    return contract if isinstance(contract, RightsContract) and not contract.is_amended else None


def plain_rights_reason(contract: Contract) -> str | None:
    """Why a contract is not such a one, if it is not."""
    if contract.is_amended and contract.state_name == "rights":
        return f"it prices plain rights, and {type(contract).__name__} changes their description"
    if as_rights(contract) is None:
        return f"it prices rights, not {contract.noun}"
    if contract.is_indexed:
        return "it takes no index"
    if contract.has_notice:
        return "it takes no notice or nomination"
    return None if contract.payment_day is None else "it takes no payment_day"


def lattice_reason(contract: Contract, model: Model) -> str | None:
    """Why the trees, finite differences and finite elements cannot price these, if they cannot."""
    if reason := plain_rights_reason(contract):
        return reason
    if contract.schedule.perpetual:
        return "it needs a finite maturity"
    if not model.transition.price_tells_state:
        return f"its grid has one factor, and model {model.name} has {model.factors}"
    return None


def dates_reason(contract: Contract) -> str | None:
    """A description is on dates, so only counted rights can be exercised at any time."""
    if contract.schedule.continuous and not contract.is_counted:
        return f"{contract.noun} needs a last date and dates of exercise, such as daily"
    return None
