"""The `simulate` command."""

from geoloc.options.command import command
from geoloc.options.location.simulate import SimulateOptions
from geoloc.outputs.result import Result
from geoloc.reports.simulation import simulation_result
from geoloc.reports.siting import Siting
from geoloc.solving.simulation import open_service, run_simulation


@command(SimulateOptions)
def simulate(options: SimulateOptions) -> Result:
    service = open_service(options)
    siting = Siting(service.study)
    return simulation_result(run_simulation(service), siting)
