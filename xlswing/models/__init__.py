"""How the price moves under the pricing measure. Models know no contract."""

from xlswing.models.cgmy import CGMY
from xlswing.models.diffusion import Diffusion
from xlswing.models.factor import FactorModel
from xlswing.models.kou import Kou
from xlswing.models.levy import BlackScholes, LevyModel
from xlswing.models.mean_reverting import MeanReverting
from xlswing.models.merton import Merton
from xlswing.models.model import Model
from xlswing.models.multi_factor import MultiFactor
from xlswing.models.poisson import Poisson
from xlswing.models.spike import Spike

__all__ = [
    "CGMY",
    "BlackScholes",
    "Diffusion",
    "FactorModel",
    "Kou",
    "LevyModel",
    "MeanReverting",
    "Merton",
    "Model",
    "MultiFactor",
    "Poisson",
    "Spike",
]
