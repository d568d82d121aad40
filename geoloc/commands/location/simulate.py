"""The `simulate` command."""

from geoloc.options.command import command
from geoloc.options.simulation import SimulateOptions
from geoloc.outputs.result import Result
from geoloc.reports.simulation import simulation_result
from geoloc.reports.siting import Siting
from geoloc.solving.simulation import open_service, run_simulation


@command(SimulateOptions)
def simulate(options: SimulateOptions) -> Result:
    """Replay real calls, or draw them, and measure the responses when units can be busy.

    The nearest free unit goes to each call, and a call waits when none is free. With --existing beside
    --sites or --plan, today's service and the plan meet the same calls, and their difference is measured.
    """
    service = open_service(options)
    siting = Siting(service.study)
    return simulation_result(run_simulation(service), siting)
