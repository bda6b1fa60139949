"""What the public functions and results need in a script or a notebook."""
