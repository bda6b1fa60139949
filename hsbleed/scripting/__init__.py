"""The public functions and results, as a script or a notebook meets them."""
