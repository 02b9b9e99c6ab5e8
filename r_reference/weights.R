# Weights of the log-rank test, for data and for designs.

# The weight at `time`. `pooled` describes the pooled sample there: `at_risk`, `survival`,
# `failure` (one less it), the `peto` estimate, and `plateau_survival` for a stopped weight.
weight_values <- function(weight, time, pooled) {
  if (is.null(weight)) return(rep(1, length(time)))
  switch(weight[["name"]],
    fleming_harrington = fleming_harrington(weight, time, pooled),
    ramp = pmin(time / weight[["plateau"]], 1),
    gehan = pooled[["at_risk"]],
    tarone_ware = sqrt(pooled[["at_risk"]]),
    peto_peto = pooled[["peto"]],
    piecewise = step_value(weight[["steps"]], time)
  )
}

fleming_harrington <- function(weight, time, pooled) {
  values <- pooled[["survival"]]^weight[["rho"]] * pooled[["failure"]]^weight[["gamma"]]
  stopped <- pooled[["plateau_survival"]]
  values[time > (weight[["plateau"]] %||% Inf)] <-
    stopped^weight[["rho"]] * (1 - stopped)^weight[["gamma"]]
  values
}

# The weights at the event times of one pooled sample.
observed_weights <- function(plan, sets) {
  weight <- plan[["statistic"]][["weight"]]
  exact <- compares_exactly(plan)
  time <- sets[["time"]]
  if (!exact) time <- snap_to(time, c(weight[["plateau"]], weight[["steps"]][["at"]]))
  curve <- c(1, cumprod(1 - sets[["events"]] / sets[["at_risk"]]))
  survival <- if (exact) curve[-1] else curve[-length(curve)]
  weight_values(weight, time, list(
    at_risk = sets[["at_risk"]],
    survival = survival,
    failure = 1 - survival,
    peto = cumprod(1 - sets[["events"]] / (sets[["at_risk"]] + 1)),
    plateau_survival = curve[1 + sum(time <= weight[["plateau"]])]
  ))
}

# A time that misses a landmark only by rounding is at that landmark.
snap_to <- function(time, landmarks) {
  for (landmark in landmarks) time[abs(time - landmark) <= 1e-9 * landmark] <- landmark
  time
}
