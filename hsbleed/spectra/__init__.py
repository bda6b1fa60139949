"""What is done along the bands: calibration, band selection, gray and colour rendering."""
