"""The decision page: one HTML file that opens offline. `assets/` holds its markup, styles and script."""
