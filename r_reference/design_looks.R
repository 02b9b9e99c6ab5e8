# A trial of a given size: where its looks fall, their bounds, and its power.

trial_end <- function(plan, scenario) {
  follow_up <- scenario[["min_follow_up"]]
  last(plan[["looks"]][["times"]]) %||% scenario[["study_duration"]] %||%
    if (!is.null(follow_up)) scenario[["accrual"]][["duration"]] + follow_up
}

look_fractions <- function(plan) plan[["looks"]][["fractions"]] %||% 1

# The plan's looks in a scenario whose size is set.
scenario_looks <- function(plan, scenario) {
  events <- plan[["looks"]][["events"]]
  if (!is.null(events)) return(looks_at_events(plan, scenario, events))
  times <- plan[["looks"]][["times"]] %||% times_of_fractions(plan, scenario)
  looks_at_times(plan, scenario, times)
}

looks_at_times <- function(plan, scenario, times) {
  looks <- expected_looks(plan, scenario, times)
  if (!all(looks[["information"]] > 0)) {
    empty <- times[!(looks[["information"]] > 0)][1]
    plan_error("the design expects no information by time ", signif(empty, 6), "; look later")
  }
  looks
}

# `end` is the time of the last events, if that is known.
looks_at_events <- function(plan, scenario, events, end = NULL) {
  looks <- list(effect = rep(scenario[["hazard_ratio"]], length(events)))
  if (scenario[["timed"]]) {
    looks <- looks_at_times(plan, scenario, times_of_events(plan, scenario, events, end))
  }
  looks[["events"]] <- events
  if (counts_events(plan)) looks[["information"]] <- events * information_per_event(plan)
  looks
}

times_of_fractions <- function(plan, scenario) {
  end <- trial_end(plan, scenario)
  interim <- utils::head(look_fractions(plan), -1)
  if (!length(interim)) return(end)
  information_at <- function(time) {
    if (counts_events(plan)) return(expected_events(plan, scenario, time, end))
    if (time <= 0) 0 else expected_statistic(plan, scenario, time, end)[["information"]]
  }
  earliest <- earliest_look(plan, scenario)
  whole <- information_at(end)
  if (whole == 0) return(end)
  least <- information_at(earliest) / whole
  if (least > interim[1]) {
    plan_error(
      "looks.fractions starts at ", interim[1], ", but the first look at which tau can be used ",
      "already has ", signif(least, 4), " of the information; look later, or plan by times"
    )
  }
  time_of <- function(fraction) {
    excess <- evaluating_once(function(time) information_at(time) / whole - fraction)
    uniroot(excess, c(earliest, end),
      f.lower = least - fraction, f.upper = 1 - fraction, tol = 1e-11 * end
    )[["root"]]
  }
  c(vapply(interim, time_of, 0), end)
}

# The mean of z at each look by the scenario's method, as a function of the power's quantile,
# on which only Lachin and Foulkes's depends.
design_means <- function(plan, scenario, looks) {
  if (scenario[["method"]] == "direct") return(function(z_beta) looks[["mean"]])
  theta <- to_theta(plan, scenario[["hazard_ratio"]])
  events <- looks[["events"]]
  if (scenario[["method"]] == "schoenfeld") {
    return(function(z_beta) theta * sqrt(events * information_per_event(plan)))
  }
  z_alpha <- qnorm(plan[["efficacy"]][["error"]], lower.tail = FALSE)
  end <- last(looks[["time"]])
  null_se <- log_ratio_se(plan, lachin_foulkes_null(plan, scenario), end)
  se <- log_ratio_se(plan, scenario, end)
  function(z_beta) {
    theta * sqrt(events / last(events)) * (z_alpha + z_beta) / (z_alpha * null_se + z_beta * se)
  }
}

log_ratio_se <- function(plan, scenario, end) {
  sqrt(sum(1 / vapply(ARM_NAMES, function(name) arm_events(plan, scenario, name, end, end), 0)))
}

# The null scenario with the same average hazard as the alternative.
lachin_foulkes_null <- function(plan, scenario) {
  ratio <- plan[["allocation"]]
  factor <- (1 + ratio * scenario[["hazard_ratio"]]) /
    (1 + ratio * plan[["statistic"]][["null_value"]])
  scenario[["control"]] <- multiply_hazards(scenario[["control"]], factor)
  null_scenario(plan, scenario)
}

reports_moments <- function(plan, scenario) {
  plan[["statistic"]][["name"]] == "logrank" &&
    (scenario[["method"]] == "direct" || !counts_events(plan))
}

# Bounds, means and exit probabilities for these looks. `power` is the one to be attained, if known.
assess_trial <- function(plan, scenario, looks, solver, power = NULL) {
  sequence <- planned_sequence(plan, looks[["information"]],
    time = looks[["time"]], events = looks[["events"]],
    moment = if (reports_moments(plan, scenario)) looks[["m"]],
    correlation = looks[["correlation"]], effect = last(looks[["effect"]])
  )
  kept <- seq_along(sequence[["information"]])
  bounds <- solver(sequence)
  means <- design_means(plan, scenario, looks)
  at_quantile <- function(z_beta) {
    mean <- means(z_beta)[kept]
    exits <- exit_probabilities(sequence, bounds, mean)
    list(mean = mean, exits = exits, power = sum(exits[["efficacy"]]))
  }
  outcome <- at_quantile(power_quantile(power %||% 0.9))
  if (scenario[["method"]] == "lachin_foulkes" && is.null(power)) {
    outcome <- settle_power(at_quantile, outcome)
  }
  c(outcome, list(
    scenario = scenario, looks = keep_looks(looks, kept), sequence = sequence, bounds = bounds
  ))
}

# Powers nearer to 0 or 1 than the exit probabilities can tell apart count as equal.
power_quantile <- function(power) qnorm(min(max(power, 1e-12), 1 - 1e-12))

# Repeats until the power that the means assume is the power that they give.
settle_power <- function(at_quantile, outcome) {
  for (step in 1:200) {
    before <- outcome[["power"]]
    outcome <- at_quantile(min(max(power_quantile(before), -5), 5))
    if (abs(outcome[["power"]] - before) < 1e-12) return(outcome)
  }
  plan_error("the Lachin-Foulkes power does not settle for this design; use method = \"direct\"")
}

keep_looks <- function(looks, kept) {
  lapply(looks, function(x) if (is.matrix(x)) x[kept, kept, drop = FALSE] else x[kept])
}

# solve_bounds, but reusing its last answer while only the scale of the information changes.
bounds_solver <- function(plan) {
  by_design_effect <- identical(plan[["futility"]][["drift"]], "design") ||
    identical(plan[["futility"]][["kind"]], "curtailment")
  solved <- bounds <- NULL
  function(sequence) {
    shape <- unlist(sequence[c("fraction", "spending_time", "correlation")])
    same <- length(shape) == length(solved) && max(abs(shape - solved)) < 1e-10
    if (by_design_effect || !same) {
      bounds <<- solve_bounds(plan, sequence)
      solved <<- shape
    }
    bounds
  }
}
