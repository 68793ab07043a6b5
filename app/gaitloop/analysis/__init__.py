"""What is done with finished recordings: calibration, evaluation and replay."""
