"""Speed, scale and calibration, measured against peers in the same run: `make bench`."""
