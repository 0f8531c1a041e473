"""The test of a fit on fresh probes, and the search for other scales if it fails far away."""
