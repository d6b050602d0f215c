"""Algorithms 1 and 2 of Falbo et al. (2021), written as the paper states them.

A state z has the constant 1 in front. A convex function is a matrix whose rows are tangents.
Inputs: `matrices` (T, n, d, d), `weights` (n,), `alpha` (P, A, P), `reward` (T, P, A, pieces, d),
`scrap` (P, pieces, d), and `grid` (m, d).
"""

import numpy as np


def rearranged(rows, grid):
    """Eq. (25): for each grid point, the row that is highest there."""
    return rows[(grid @ rows.T).argmax(axis=1)]


def value_functions(matrices, weights, alpha, reward, scrap, grid):
    """Algorithm 1. Returns V[t][p], and the expected next values E[t][p][a]."""
    horizon, positions, actions = reward.shape[:3]
    values = {horizon: [rearranged(scrap[p], grid) for p in range(positions)]}
    expected = {}
    for t in reversed(range(horizon)):
        means = [
            sum(v * rearranged(rows @ w, grid) for v, w in zip(weights, matrices[t], strict=True))
            for rows in values[t + 1]
        ]
        expected[t] = np.einsum("paq,qmd->pamd", alpha, means)
        values[t] = []
        for p in range(positions):
            sums = [rearranged(reward[t, p, a], grid) + expected[t][p, a] for a in range(actions)]
            best = np.einsum("amd,md->am", sums, grid).argmax(axis=0)
            values[t].append(np.array(sums)[best, np.arange(len(grid))])
    return values, expected


def path_bounds(matrices, weights, alpha, reward, scrap, values, expected, path):
    """Algorithm 2 along one path (T + 1, d), with the inner mean taken over the whole law."""

    def at(rows, z):
        return (np.asarray(rows) @ z).max(axis=-1)

    lower = upper = at(scrap, path[-1])
    for t in reversed(range(len(reward))):
        z, after = path[t], values[t + 1]
        mean = sum(v * at(after, w @ z) for v, w in zip(weights, matrices[t], strict=True))
        earned = at(reward[t], z) + alpha @ (mean - at(after, path[t + 1]))
        policy = (at(reward[t], z) + at(expected[t], z)).argmax(axis=1)
        lower = (earned + alpha @ lower)[np.arange(len(policy)), policy]
        upper = (earned + alpha @ upper).max(axis=1)
    return lower, upper
