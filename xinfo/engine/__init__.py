"""Private: from labelled data to a Dask graph, and from its blocks to a result."""
