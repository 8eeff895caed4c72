"""The crowd layer: any mesh and paint in, a flow and its agents out."""
