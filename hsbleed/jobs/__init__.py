"""From files to files: one leaf's restoration, with its outputs and a record that can repeat it."""
