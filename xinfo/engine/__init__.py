"""Private: from labelled input to one Dask graph, and from its arrays to a labelled result."""
