"""ENVI cubes: a text header beside a file of raw values."""
