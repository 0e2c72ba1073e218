"""The Bayesian gravity model: log m = b(x, i) + k1(t, i) + z k2(t, i), with each k pulled towards the groups' mean."""
