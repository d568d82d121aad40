import zipfile

import pytest

from geoloc.errors import InputError
from geoloc.inputs.places import read_places

POINT = "<Point><coordinates>-72.6,42.3,0</coordinates></Point>"
LINE = "<LineString><coordinates>-72.6,42.3 -72.5,42.3</coordinates></LineString>"


def placemark(name, inside="", shape=POINT, attributes=""):
    return f"<Placemark {attributes}><name>{name}</name>{inside}{shape}</Placemark>"


def saved(path, **folders):
    inside = "".join(f"<Folder><name>{name}</name>{marks}</Folder>" for name, marks in folders.items())
    text = f'<kml xmlns="http://www.opengis.net/kml/2.2"><Document><name>Map</name>{inside}</Document></kml>'
    if path.suffix == ".kml":
        path.write_text(text)
    else:
        with zipfile.ZipFile(path, "w") as archive:
            archive.writestr("doc.kml", text)
    return path


@pytest.mark.parametrize("name", ["stations.kml", "stations.KMZ"])
def test_placemarks_are_places_with_only_their_own_fields(tmp_path, name):
    units = '<ExtendedData><Data name="units"><value>2</value></Data></ExtendedData>'
    marks = placemark("North", units, attributes='id="0A1"') + placemark("South", units)
    notes = []
    places = read_places(saved(tmp_path / name, Stations=marks, Empty=""), "sites", notes)
    assert (places.ids.tolist(), notes) == (["0", "1"], [])
    assert places.frame.drop(columns="geometry").to_dict("list") == {
        "Name": ["North", "South"],
        "units": [2, 2],
    }
    assert places.points[1].wkt == "POINT (-72.6 42.3)"


def test_folders_of_one_kind_are_read_together_unless_one_is_named(tmp_path):
    path, notes = saved(tmp_path / "a.kml", East=placemark("E1"), West=placemark("W1") + placemark("W2")), []
    assert read_places(path, "sites", notes).frame["folder"].tolist() == ["East", "West", "West"]
    assert notes == ["a.kml has the folders East, West; all were read. --sites-layer names just one."]
    assert read_places(path, "sites", [], layer="west", id_column="name").ids.tolist() == ["W1", "W2"]
    saved(path, Stations=placemark("E1"), Routes=placemark("R1", shape=LINE))
    with pytest.raises(InputError, match="--sites-layer one of: Stations, Routes"):
        read_places(path, "sites", [])


def test_fields_that_arcgis_puts_in_the_description(tmp_path):
    rows = '<tr><td>Blocks</td></tr><tr bgcolor="#D4E4F3">\n<td>POP</td>\n<td>120</td>\n</tr>'
    mark = placemark("A", f"<description><![CDATA[<table>{rows}</table>]]></description>")
    assert read_places(saved(tmp_path / "a.kmz", Blocks=mark), "demand", []).numbers("pop", "--weight") == [
        120
    ]
