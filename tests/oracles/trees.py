"""The exact value of a problem with finite noise, by visiting every node of its tree."""

import numpy as np


def tree_values(matrices, weights, alpha, reward, scrap, start, allowed=True, discount=1.0):
    """(P,). The arguments are as in `algorithms`; `alpha` may have a first axis of steps."""
    horizon, positions, actions = reward.shape[:3]
    alpha = np.broadcast_to(alpha, (horizon, positions, actions, positions))
    allowed = np.broadcast_to(allowed, (horizon, positions, actions))
    nodes = [np.array([[1.0, *start]])]
    for step in matrices:
        nodes.append(np.einsum("wij,nj->nwi", step, nodes[-1]).reshape(-1, step.shape[-1]))
    values = np.einsum("pjd,nd->npj", scrap, nodes[-1]).max(axis=-1)
    for t in reversed(range(horizon)):
        means = np.einsum("nwp,w->np", values.reshape(-1, len(weights), positions), weights)
        worth = np.einsum("pajd,nd->npaj", reward[t], nodes[t]).max(axis=-1)
        worth += discount * np.einsum("paq,nq->npa", alpha[t], means)
        values = np.where(allowed[t], worth, -np.inf).max(axis=-1)
    return values[0]
