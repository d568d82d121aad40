"""What every model that opens sites shares: the rules, the plan and its check, and the MILP."""

from geoloc.solvers.sites.plan import UNSERVED, Plan
from geoloc.solvers.sites.rules import Relocation, SiteRules

__all__ = ["UNSERVED", "Plan", "Relocation", "SiteRules"]
