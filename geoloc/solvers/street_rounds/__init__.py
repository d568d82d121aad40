"""Rounds that share out a postman's streets, with loads, tips, priorities and a price on turns."""

from geoloc.solvers.street_rounds.crews import Crews, StreetTooLargeError
from geoloc.solvers.street_rounds.planning import Rounds, plan_rounds

__all__ = ["Crews", "Rounds", "StreetTooLargeError", "plan_rounds"]
