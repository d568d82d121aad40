"""What a map shows and how it is coloured, for the web map, QGIS and figures alike."""
