"""Files and OpenStreetMap become checked layers, tables and road segments, in metres and seconds."""
