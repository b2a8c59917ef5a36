"""Weighted k-means and k-prototypes."""

import warnings
from collections.abc import Sequence

import numpy as np

from solvnest.arrays import Flags, Floats, Integers, share_of

MISMATCH = 2.0  # what a different category costs, in squared standard deviations
ROUNDS = 30


def standardised(columns: Sequence[Floats | Integers | Flags], weights: Floats) -> Floats:
    """Features by `[row, column]`, each with a weighted mean of 0 and a deviation of 1."""
    features = np.column_stack(columns).astype(float)
    features -= features[0]  # so that a constant column is exactly zero
    features -= np.average(features, axis=0, weights=weights)
    return share_of(features, np.sqrt(np.average(features**2, axis=0, weights=weights)))


def k_means(features: Floats, weights: Floats, clusters: int, seed: int) -> Integers:
    """Each row's cluster, by weighted k-means."""
    from sklearn.cluster import KMeans
    from threadpoolctl import threadpool_limits

    model = KMeans(clusters, n_init=1, max_iter=ROUNDS, random_state=seed % 2**32)
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore")  # fewer distinct points than clusters is no fault
        return model.fit_predict(features, sample_weight=weights).astype(np.int64)


def k_prototypes(
    numbers: Floats, categories: Integers, weights: Floats, clusters: int, seed: int
) -> Integers:
    """Each row's cluster, by Huang's k-prototypes: centres are means and modes."""
    from scipy.sparse import csr_array
    from sklearn.metrics import pairwise_distances_argmin

    # Two different categories, coded like this, are `MISMATCH` apart in squared distance.
    codes = [np.sqrt(MISMATCH / 2) * np.eye(column.max() + 1) for column in categories.T]
    coded = [code[column] for code, column in zip(codes, categories.T, strict=True)]
    features = np.column_stack([numbers, *coded])
    labels = k_means(features, weights, clusters, seed)
    for _ in range(ROUNDS):
        labels = np.unique(labels, return_inverse=True)[1]
        members = csr_array((weights, (labels, np.arange(len(labels)))))
        modes = [
            code[(members @ part).argmax(axis=1)] for code, part in zip(codes, coded, strict=True)
        ]
        centres = np.column_stack([members @ numbers / members.sum(axis=1)[:, None], *modes])
        before, labels = labels, pairwise_distances_argmin(features, centres)
        if (labels == before).all():
            break
    return labels
