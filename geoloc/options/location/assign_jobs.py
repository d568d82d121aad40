"""The options of `assign-jobs`."""

from typing import Annotated, Literal

from geoloc.options.declaration import Amount, Common, Layer, Names
from geoloc.options.study import StudyOptions
from geoloc.options.trade_off import SearchOptions


class AssignJobsOptions(StudyOptions, SearchOptions):
    """Give each job to one worker, trading total cost against the longest workload.

    The time for a job is the trip from the worker's base, one way, plus any service time. For routes from job to
    job, use location-routing.
    """

    time: Annotated[
        str | None,
        "The column of the time that a worker needs for a job. Default: time if it is known, or else --cost.",
    ] = None
    service_time: Annotated[
        Amount | None,
        "The jobs' column of time spent on site, or one time for all, such as 20min. A column is in seconds "
        "unless its name ends in _min or _h.",
        Common("Time spent at each job"),
    ] = None
    capacity: Annotated[
        Amount | None,
        "The workers' column of the time that each has, or one time for all, such as 8h. A column is in "
        "seconds unless its name ends in _min or _h.",
    ] = None
    objectives: Annotated[Names | None, "One or both of total_cost and makespan. Default: both."] = None
    method: Annotated[
        Literal["exact", "heuristic"],
        "The exact search, or the regret heuristic of Singh's thesis, which proves nothing.",
    ] = "exact"
    sites: Annotated[Layer | None, "The workers, each at its base.", Common("Workers")] = None
    demand: Annotated[Layer | None, "The jobs. Default with a matrix: its to_id values.", Common("Jobs")] = (
        None
    )
