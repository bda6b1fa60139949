"""Methods that cluster whole spectra."""
