"""Plumbing that knows nothing of spikes or the model: the version, number types, compiling."""
