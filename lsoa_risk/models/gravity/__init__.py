"""The Bayesian gravity model of Cairns, Kallestrup-Lamb, Rosenskjold, Blake and Dowd (2019).

For group i, year t and age x, with z = x - mean(x), and kbar the groups' mean of k:

    log m(i, t, x) = b(i, x) + k1(i, t) + z k2(i, t)
    k(i, t) = k(i, t - 1) - psi (k(i, t - 1) - kbar(t - 1)) + mu + shock(i, t)

A group's two shocks have the covariance nu Vhat, where Vhat is that of all groups as one. Two groups' shocks have the
correlation rho. The code keeps these symbols, as the outputs do:

    b             the levels, [group, age]
    k             the period indices, [group, factor, year]
    mu            the two factors' drifts
    rho, nu, psi  the process parameters
    theta         the same on the whole real line: logit rho, log nu, and one or two logit psi

Read `prior` and `likelihood`, then `target`, which joins them, `sampler`, `posterior` and `forecast`.
"""
