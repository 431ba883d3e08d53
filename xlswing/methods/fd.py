"""Finite differences and the theta scheme, after Das and Hossain (2020).

Between exercises the value, in today's money, solves V_t + drift V_x + variance V_xx / 2 = 0 in the factor x.
Central differences replace both derivatives, and each time step weights the earlier time by theta. An
exercise swings up or down, whichever pays more.
"""

import numpy as np

from xlswing.contracts import RightsContract, Swing
from xlswing.core.arrays import Floats
from xlswing.methods.cascade.refinement import solve_theta
from xlswing.methods.cascade.theta import ThetaScheme
from xlswing.methods.results import Valuation, Wanted
from xlswing.methods.scope import lattice_reason
from xlswing.methods.settings import Settings
from xlswing.models import Diffusion, FactorModel, Model


class _Differences(ThetaScheme):
    def mass(self, below: Floats, above: Floats) -> Floats:
        return np.outer([0, 1, 0], (below + above) / 2)

    def convection(self, drift: Floats) -> Floats:
        return drift[..., None, 1:-1] * np.array([[-0.5], [0], [0.5]])


def unsupported_reason(contract: Swing, model: Model) -> str | None:
    return lattice_reason(contract, model) or ("it prices no jumps" if model.has_jumps else None)


def solve(
    contract: RightsContract, model: FactorModel | Diffusion, settings: Settings, wanted: Wanted
) -> Valuation:
    return solve_theta(_Differences(settings.implicitness), contract, model, settings, wanted)
