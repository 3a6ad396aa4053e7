"""The workings of the KSG and box-kernel estimators. Most load Numba, so they are imported late."""
