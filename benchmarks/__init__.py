"""Speed and calibration, measured outside the test command."""
