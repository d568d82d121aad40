"""Derive the sample city in `data/` from the Coquimbo model that AequilibraE ships.

pip download --no-deps aequilibrae==1.7.2
python scripts/make_sample.py aequilibrae-1.7.2-*.whl
"""

import argparse
import io
import tempfile
import zipfile
from pathlib import Path

import geopandas as gpd
import pyogrio
import shapely

DATA = Path(__file__).resolve().parent.parent / "data"


def write_roads(model: Path, scratch: Path) -> None:
    links = pyogrio.read_dataframe(model, layer="links")
    links = links[links["link_type"] != "centroid_connector"].sort_values("link_id")
    roads = gpd.GeoDataFrame(
        {
            "id": links["link_id"].astype("int32"),
            "name": links["name"],
            "road_class": links["link_type"],
            "oneway": links["direction"].map({0: "B", 1: "F", -1: "T"}),
            "speed_kmh": links["speed_ab"].fillna(links["speed_ba"]).astype("Int32"),
        },
        geometry=links.geometry,
    )
    # Fixed dates, here and in the archive, make a second run give the same bytes.
    roads.to_file(scratch / "roads.shp", encoding="utf-8", DBF_DATE_LAST_UPDATE="1980-01-01", RESIZE="YES")
    with zipfile.ZipFile(DATA / "roads.zip", "w") as archive:
        for part in sorted(scratch.glob("roads.*")):
            entry = zipfile.ZipInfo(part.name)
            entry.external_attr = 0o644 << 16
            archive.writestr(entry, part.read_bytes(), zipfile.ZIP_DEFLATED, 9)


def write_zones(model: Path) -> None:
    source = pyogrio.read_dataframe(model, layer="zones").sort_values("zone_id")
    zones = gpd.GeoDataFrame(
        {"id": source["zone_id"], "population": source["population"].round().astype(int)},
        geometry=source.geometry,
    )
    zones.to_file(DATA / "zones.geojson", RFC7946="YES", COORDINATE_PRECISION=6)


def write_district() -> None:
    box = shapely.box(-71.258, -29.915, -71.236, -29.897)
    district = gpd.GeoDataFrame({"name": ["Central La Serena"]}, geometry=[box], crs=4326)
    district.to_file(DATA / "district.geojson", RFC7946="YES")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__, formatter_class=argparse.RawTextHelpFormatter)
    parser.add_argument("wheel", type=Path, help="an aequilibrae wheel")
    with zipfile.ZipFile(parser.parse_args().wheel) as wheel, tempfile.TemporaryDirectory() as scratch:
        licence = next(name for name in wheel.namelist() if name.endswith("licenses/LICENSE.TXT"))
        (DATA / "LICENSE-AequilibraE.txt").write_bytes(wheel.read(licence))
        with zipfile.ZipFile(io.BytesIO(wheel.read("aequilibrae/reference_files/coquimbo.zip"))) as project:
            model = Path(project.extract("project_database.sqlite", scratch))
        write_roads(model, Path(scratch))
        write_zones(model)
    write_district()


if __name__ == "__main__":
    main()
