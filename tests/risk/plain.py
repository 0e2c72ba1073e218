"""The method in plain NumPy, one target at a time. It shares no code with the package."""

import numpy as np

PHI = {1: 1.5, 2: 1.5, 3: 5, 4: 25, 5: 1}


def kernel_weights(distance, k, expected, power):
    h = np.sort(distance)[min(k, len(distance)) - 1]
    weights = np.where(distance < h, (1 - (distance / (h or 1)) ** power) ** 3, 0)
    if not (weights * expected).any():
        weights = 1.0 * (distance <= max(h, distance[expected > 0].min()))
    return weights * (expected > 0)


def stage1(areas, deaths, expected, targets, predictors, nuisance, k, power=3, pool=None):
    """Cases A, B and C, the Poisson variance of case A, and the slopes."""
    mean = areas[predictors].mean()
    deviation = areas[predictors].std(ddof=0)
    x, x0 = (np.column_stack([(t[predictors] - mean) / deviation, t[nuisance]]) for t in (areas, targets))
    average = np.average(x[:, len(predictors) :], axis=0, weights=expected)
    rows = []
    for target, label in zip(x0, targets["urban_rural"], strict=True):
        own = (areas["urban_rural"] == label).to_numpy() if pool is None else pool
        own = own if own.sum() >= 50 else np.ones(len(areas), bool)
        offset = x[own] - target
        weights = kernel_weights(np.linalg.norm(offset[:, : len(predictors)], axis=1), k, expected[own], power)
        used = weights > 0
        root = np.sqrt(weights * expected[own])[used]
        design = np.column_stack([np.ones(used.sum()), offset[used]]) * root[:, None]
        kept = []
        for column in range(design.shape[1]):
            if np.linalg.matrix_rank(design[:, [*kept, column]], tol=1e-7) > len(kept):
                kept.append(column)
        smoother = np.zeros((design.shape[1], used.sum()))
        smoother[kept] = np.linalg.pinv(design[:, kept]) * root / expected[own][used]
        value, *slopes = smoother @ deaths[own][used]
        care = np.array(slopes[len(predictors) :])
        shares = target[len(predictors) :]
        cases = np.maximum([value, value - care @ shares, value + care @ (average - shares)], 0.05)
        rows.append([*cases, smoother[0] ** 2 @ np.maximum(deaths, 0.05 * expected)[own][used], *slopes])
    return np.array(rows)


def stage2(areas, deaths, fitted, targets, k, power=3):
    lon = np.radians(areas["lon"])
    lat = np.radians(areas["lat"])
    phi = areas["urban_rural"].map(PHI)
    values = []
    for x, y, label in zip(np.radians(targets["lon"]), np.radians(targets["lat"]), targets["urban_rural"], strict=True):
        haversine = np.sin((lat - y) / 2) ** 2 + np.cos(lat) * np.cos(y) * np.sin((lon - x) / 2) ** 2
        distance = (2 * np.arcsin(np.sqrt(haversine)) / np.sqrt(phi * PHI[label])).to_numpy()
        weights = kernel_weights(distance, k, fitted, power)
        values.append(weights @ deaths / (weights @ fitted))
    return np.array(values)
