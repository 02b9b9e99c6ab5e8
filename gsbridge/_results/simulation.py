"""The result of simulate."""

from __future__ import annotations

from gsbridge._results.base import Frame, Result, Value


class Simulation(Result):
    """Operating characteristics from simulated trials; ``*_se`` is a Monte Carlo error.

    Attributes
    ----------
    power, power_se : float
        For the first statistic.
    table : pandas.DataFrame
        A row per statistic and look: ``statistic``, ``look``; ``time``, ``subjects``, ``events``,
        ``events_treatment`` and ``events_control``, averaged over all trials as if none stopped;
        and the chance of ending there by ``efficacy``, ``futility``, ``safety`` or
        ``not_rejected``. With fixed bounds, also
        ``efficacy_futility_ignored``, ``futility_marginal``, ``futility_after_efficacy_removed``,
        ``efficacy_first`` and ``futility_first``.
    summary : pandas.DataFrame
        A row per statistic: ``statistic``, ``power``, ``futility``, ``safety``, ``not_rejected``,
        and the mean ``duration``, ``subjects`` and ``events`` at the end.
    trials : pandas.DataFrame
        A row per statistic and trial, if they were kept: ``statistic``, ``trial``; the ``look``,
        ``decision``, ``duration``, ``subjects``, ``events``, ``z``, ``information``, ``estimate``
        and ``se`` at its end; and each look's values, as ``time_1``, ``z_1`` and so on. With
        updated bounds, those after the end are NaN.
    """

    power = Value[float]()
    power_se = Value[float]()
    summary = Frame()
    trials = Frame()
