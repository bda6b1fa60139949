"""What hyperspectral rigs save beside a cube and in its header, and the calibration that follows from it."""
