"""The report: one HTML file. Tables are written here; the scripts in assets/ draw the map and the charts."""
