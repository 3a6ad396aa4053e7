"""The chi-square null: on independent samples, 2N times a plug-in information in nats."""

import numpy as np

from xinfo.core.arrays import FloatArray


def chi_square(
    value: FloatArray | float, bias: FloatArray | float, df: FloatArray | float, n_samples: int
) -> FloatArray:
    """(..., 3): the p-value, and the mean and standard deviation of the value under the null."""
    from scipy.special import chdtrc

    statistic = 2 * n_samples * np.maximum(value + bias, 0.0)
    pvalue = np.where(np.asarray(df) <= 0, 1.0, chdtrc(df, statistic))
    df = np.maximum(df, 0.0)
    moments = df / (2 * n_samples) - bias, np.sqrt(2 * df) / (2 * n_samples)
    return np.stack(np.broadcast_arrays(pvalue, *moments), axis=-1)
