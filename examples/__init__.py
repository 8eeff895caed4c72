"""The six scenes of Yu, Lai, Li and Osher. Run them all with `python build.py examples`."""
