"""Information storage, transfer and modification in labelled time series."""
