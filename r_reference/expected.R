# What looks at given calendar times are expected to show under a scenario.

# Per look: time, subjects, events (also by arm), information, the natural `effect` and the
# `mean` of z by the direct method; `v` and `m` for a log-rank; `correlation` for restricted means.
expected_looks <- function(plan, scenario, times, horizon = last(times)) {
  treatment <- arm_events(plan, scenario, "treatment", times, horizon)
  control <- arm_events(plan, scenario, "control", times, horizon)
  looks <- list(
    time = times,
    subjects = expected_entrants(scenario, times),
    events = treatment + control,
    events_treatment = treatment,
    events_control = control
  )
  looks <- c(looks, expected_statistic(plan, scenario, times, horizon))
  if (counts_events(plan)) looks[["information"]] <- looks[["events"]] * information_per_event(plan)
  looks
}

expected_statistic <- function(plan, scenario, times, horizon) {
  method <- switch(plan[["statistic"]][["name"]],
    logrank = expected_logrank,
    hazard_difference = expected_hazard_difference,
    expected_restricted_means
  )
  method(plan, scenario, times, horizon)
}

counts_events <- function(plan) plan[["statistic"]][["information"]] == "events"

expected_hazard_difference <- function(plan, scenario, times, horizon) {
  arms <- sapply(ARM_NAMES, simplify = FALSE, function(name) {
    totals <- lapply(times, function(time) arm_totals(plan, scenario, name, time, horizon))
    totals <- look_columns(totals, c("events", "exposure"))
    hazard <- ratio_or_zero(totals[["events"]], totals[["exposure"]])
    list(hazard = hazard, variance = ratio_or_zero(hazard, totals[["exposure"]]))
  })
  effect <- arms[["treatment"]][["hazard"]] - arms[["control"]][["hazard"]]
  expected_wald(plan, effect, arms[["treatment"]][["variance"]] + arms[["control"]][["variance"]])
}

expected_wald <- function(plan, effect, variance) {
  information <- ifelse(variance > 0, 1 / variance, 0)
  mean <- to_theta(plan, effect) * sqrt(information)
  list(effect = effect, information = information, mean = mean)
}

# By how much each arm's design hazard must be multiplied to fit the data: c(treatment, control).
fitted_multipliers <- function(scenario, snapshot) {
  arms <- snapshot_arms(snapshot)
  events <- snapshot_totals(arms, "event")
  expected <- vapply(ARM_NAMES, function(name) {
    sum(step_integral(scenario[[name]][["hazard"]], arms[[name]][["follow_up"]]))
  }, 0)
  ratios <- events / expected
  if (any(events == 0)) ratios[] <- if (any(events > 0)) sum(events) / sum(expected) else 1
  ratios
}

# The scenario with those hazards, and without switching, strata or cure.
fitted_scenario <- function(scenario, multipliers) {
  for (arm in seq_along(ARM_NAMES)) {
    name <- ARM_NAMES[arm]
    hazard <- scale_steps(scenario[[name]][["hazard"]], multipliers[[arm]])
    scenario[[name]] <- plain_arm(scenario[[name]], hazard, cure = 0)
  }
  scenario[["hazard_ratio"]] <- NULL
  scenario[["strata"]] <- list(list(share = 1, multiplier = 1))
  scenario[["stratified"]] <- FALSE
  scenario
}

plain_arm <- function(arm, hazard, cure) {
  list(hazard = hazard, dropout = arm[["dropout"]], switches = list(), cure = cure)
}

# The scenario in which the null hypothesis holds.
null_scenario <- function(plan, scenario) {
  control <- scenario[["control"]]
  null_value <- plan[["statistic"]][["null_value"]]
  hazard <- control[["hazard"]]
  hazard[["value"]] <- switch(plan[["statistic"]][["name"]],
    logrank = hazard[["value"]] * null_value,
    pmax(hazard[["value"]] + null_value, 0)
  )
  scenario[["treatment"]] <- plain_arm(scenario[["treatment"]], hazard, control[["cure"]])
  scenario[["control"]] <- plain_arm(control, control[["hazard"]], control[["cure"]])
  scenario
}
