"""The fit of a study with visits, given its loadings. Subject i's feature f at time t is

    mean_f(t) + Σᵣ zᵢᵣ · courseᵣ(t) · w_fr + levelᵢf + driftᵢf(t) + noise

A component of level has a course of 1. The scores zᵢ are normal and correlated. The last three
terms are the feature's own: a random level, an Ornstein–Uhlenbeck process, and white noise.
"""
