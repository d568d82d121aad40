"""The one adapter to linear and mixed-integer solvers. Every model minimises."""

from geoloc.solvers.milp.export import check_model_path
from geoloc.solvers.milp.model import Model, tolerance_scale
from geoloc.solvers.milp.other_solvers import check_solver
from geoloc.solvers.milp.program import Solved

__all__ = ["Model", "Solved", "check_model_path", "check_solver", "tolerance_scale"]
