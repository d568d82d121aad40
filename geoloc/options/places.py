"""The options that name the demand and the sites."""

from dataclasses import dataclass
from typing import TYPE_CHECKING, Annotated, Any

from geoloc.errors import InputError
from geoloc.inputs.files.sources import TableFormat
from geoloc.options.declaration import Column, Common, InputFile, Layer, Names
from geoloc.options.files import FileOptions

if TYPE_CHECKING:
    from geoloc.inputs.joins import Join


@dataclass(frozen=True)
class PlaceSource:
    """A layer of places, and how to read it."""

    source: Layer
    role: str  # The option that names it.
    format: TableFormat
    id_column: str | None = None
    layer: str | None = None
    crs: Any = None
    xy: Names | None = None
    join: "Join | None" = None


class DemandOptions(FileOptions, heading="Places"):
    demand: Annotated[
        Layer | None,
        "The points, polygons, table rows or population raster to be served. Default on roads: road length.",
        InputFile("places"),
        Common("Demand (road length if left out)"),
    ] = None
    demand_id: Annotated[
        str | None, "The demand's column of ids. Default: id, else the row number from 0.", Column("demand")
    ] = None
    demand_layer: Annotated[
        str | None, "The layer, sheet or band to read from a demand file that has several."
    ] = None
    demand_crs: Annotated[Any, "The CRS of demand that states none."] = None
    demand_xy: Annotated[
        Names | None, "The demand's columns of coordinates, as X,Y, or one column that holds both."
    ] = None
    demand_table: Annotated[
        Layer | None,
        "A table to join to the demand, such as census figures for its polygons.",
        InputFile("table"),
    ] = None
    demand_key: Annotated[
        Names | None,
        "The column that joins --demand-table to the demand, or two as DEMAND,TABLE. Default: one that both have.",
    ] = None
    strict: Annotated[bool, "Stop with an error if any demand cannot be reached from any site."] = False

    def __post_init__(self) -> None:
        super().__post_init__()
        if self.demand_table is not None and self.demand is None:
            raise InputError("--demand-table is joined to --demand. Give that layer too.")
        if self.demand_key is not None and self.demand_table is None:
            raise InputError("--demand-key joins --demand-table to the demand. Give that table too.")

    @property
    def demand_source(self) -> PlaceSource | None:
        from geoloc.inputs.joins import Join

        if self.demand is None:
            return None
        join = None if self.demand_table is None else Join(self.demand_table, self.demand_key)
        return PlaceSource(
            self.demand,
            "demand",
            self.table_format,
            self.demand_id,
            self.demand_layer,
            self.demand_crs,
            self.demand_xy,
            join,
        )


class WeightOptions(DemandOptions, heading="Places"):
    weight: Annotated[
        str | None,
        "The demand's column of weights, such as population. Default: 1 each.",
        Column("demand"),
        Common("Weight, such as population"),
    ] = None


class SiteOptions(FileOptions, heading="Places"):
    sites: Annotated[
        Layer | None,
        "The candidate sites. Default on roads: --candidates.",
        InputFile("places"),
        Common("Candidate sites"),
    ] = None
    site_id: Annotated[
        str | None, "The column of ids in --sites and --existing. Default: id, else the row number from 0."
    ] = None
    sites_layer: Annotated[str | None, "The layer or sheet to read from a sites file that has several."] = (
        None
    )
    sites_crs: Annotated[Any, "The CRS of sites that state none."] = None
    sites_xy: Annotated[
        Names | None, "The sites' columns of coordinates, as X,Y, or one column that holds both."
    ] = None
    candidates: Annotated[
        int | None,
        "Without --sites, spread this many candidates over the junctions. Default: 100.",
        Common("Or this many candidates, spread over the junctions"),
    ] = None

    @property
    def sites_source(self) -> PlaceSource | None:
        if self.sites is None:
            return None
        return PlaceSource(
            self.sites,
            "sites",
            self.table_format,
            self.site_id,
            self.sites_layer,
            self.sites_crs,
            self.sites_xy,
        )

    @property
    def existing_source(self) -> PlaceSource | None:
        """None, unless the command takes --existing."""
        return None


class ExistingOptions(SiteOptions, heading="Places"):
    existing: Annotated[
        Layer | None,
        "Sites that are open today. They stay open unless the run may move or close them.",
        InputFile("places"),
        Common("Sites that are open today"),
    ] = None
    existing_layer: Annotated[
        str | None, "The layer or sheet to read from an --existing file that has several."
    ] = None
    existing_crs: Annotated[Any, "The CRS of existing sites that state none."] = None
    existing_xy: Annotated[
        Names | None, "The existing sites' columns of coordinates, as X,Y, or one column that holds both."
    ] = None

    @property
    def existing_source(self) -> PlaceSource | None:
        if self.existing is None:
            return None
        return PlaceSource(
            self.existing,
            "existing",
            self.table_format,
            self.site_id,
            self.existing_layer,
            self.existing_crs,
            self.existing_xy,
        )
