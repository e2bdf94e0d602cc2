"""This folder's public names. `__init__.py` loads them from this list when first used."""

from .csma_model.chain import CsmaChain as CsmaChain
from .csma_model.law import CsmaResult as CsmaResult
from .csma_model.law import csma as csma
from .csma_model.weights import Membership as Membership
from .csma_model.weights import WeightClass as WeightClass
from .csma_model.weights import weight_class as weight_class
from .fluid_model.analysis import FluidResult as FluidResult
from .fluid_model.analysis import fluid as fluid
from .fluid_model.lyapunov import DriftResult as DriftResult
from .fluid_model.lyapunov import drift as drift
from .fluid_model.residuals import Residual as Residual
from .fluid_model.residuals import TrajectoryCheck as TrajectoryCheck
from .fluid_model.residuals import check_trajectory as check_trajectory
from .fluid_model.trajectory import Trajectory as Trajectory
from .hypotheses import LoadBounds as LoadBounds
from .hypotheses import Reason as Reason
from .loops.certificate import FailedSearch as FailedSearch
from .loops.certificate import LoopCertificate as LoopCertificate
from .loops.certificate import certify_loops as certify_loops
from .loops.certificate import loop_spectral_radius as loop_spectral_radius
from .verdict import CheckResult as CheckResult
from .verdict import Scope as Scope
from .verdict import Verdict as Verdict
from .verdict import check as check
