# Survival in one arm of a scenario, with switching, cure and strata. `horizon` is the time at
# which the gradual form of switching carries over all of the first hazard.

ARM_NAMES <- c("treatment", "control")

arm_shares <- function(plan) {
  c(treatment = plan[["allocation"]], control = 1) / (1 + plan[["allocation"]])
}

switch_rates <- function(arm) lapply(arm[["switches"]], `[[`, "rate")

event_hazards <- function(arm) c(list(arm[["hazard"]]), lapply(arm[["switches"]], `[[`, "hazard"))

arm_steps <- function(arm) c(event_hazards(arm), switch_rates(arm), list(arm[["dropout"]]))

scenario_steps <- function(scenario) {
  c(arm_steps(scenario[["treatment"]]), arm_steps(scenario[["control"]]))
}

stratum_values <- function(scenario, name) vapply(scenario[["strata"]], `[[`, 0, name)

# No subject's state changes faster than this.
fastest_rate <- function(scenario) {
  highest <- function(all_steps) vapply(all_steps, function(steps) max(steps[["value"]]), 0)
  max(vapply(scenario[ARM_NAMES], function(arm) {
    max(stratum_values(scenario, "multiplier")) * max(highest(event_hazards(arm))) +
      sum(highest(c(switch_rates(arm), list(arm[["dropout"]]))))
  }, 0))
}

# A time on study by which all that can happen has happened, to rounding.
settled_follow_up <- function(scenario) {
  all_steps <- scenario_steps(scenario)
  lasting <- vapply(all_steps, function(steps) last(steps[["value"]]), 0)
  slowest <- min(lasting[lasting > 0], Inf) * min(1, stratum_values(scenario, "multiplier"))
  max(step_knots(all_steps)) + 40 / slowest
}

multiply_hazards <- function(arm, multiplier) {
  arm[["hazard"]] <- scale_steps(arm[["hazard"]], multiplier)
  arm[["switches"]] <- lapply(arm[["switches"]], function(kind) {
    list(rate = kind[["rate"]], hazard = scale_steps(kind[["hazard"]], multiplier))
  })
  arm
}

# The `survival` and event `density` of an arm, each stratum counting by its share.
arm_survival <- function(scenario, name, time, horizon, strata = scenario[["strata"]]) {
  cure <- scenario[[name]][["cure"]]
  survival <- density <- 0
  for (stratum in strata) {
    arm <- multiply_hazards(scenario[[name]], stratum[["multiplier"]])
    curves <- uncured_survival(scenario, arm, time, horizon)
    survival <- survival + stratum[["share"]] * (cure + (1 - cure) * curves[["survival"]])
    density <- density + stratum[["share"]] * (1 - cure) * curves[["density"]]
  }
  list(survival = survival, density = density)
}

# The same for subjects who have not dropped out: the chance of being `present`, and the
# density of being seen `failing`.
arm_flow <- function(scenario, name, time, horizon, strata = scenario[["strata"]]) {
  curves <- arm_survival(scenario, name, time, horizon, strata)
  staying <- exp(-step_integral(scenario[[name]][["dropout"]], time))
  list(present = curves[["survival"]] * staying, failing = curves[["density"]] * staying)
}

uncured_survival <- function(scenario, arm, time, horizon) {
  survival <- unswitched_survival(arm, time)
  curves <- list(survival = survival, density = survival * step_value(arm[["hazard"]], time))
  for (kind in arm[["switches"]]) {
    switched <- if (scenario[["gradual"]]) {
      gradually_switched(arm, kind, time, horizon, fastest_rate(scenario))
    } else {
      abruptly_switched(arm, kind, time)
    }
    curves <- Map(`+`, curves, switched)
  }
  curves
}

unswitched_survival <- function(arm, time) {
  leaving <- c(list(arm[["hazard"]]), switch_rates(arm))
  exp(-Reduce(`+`, lapply(leaving, step_integral, time)))
}

# Those who have made one kind of switch, in closed form from piece to piece.
abruptly_switched <- function(arm, kind, time) {
  knots <- step_knots(arm_steps(arm))
  leaving <- Reduce(`+`, lapply(c(list(arm[["hazard"]]), switch_rates(arm)), step_value, knots))
  after <- step_value(kind[["hazard"]], knots)
  inflow <- unswitched_survival(arm, knots) * step_value(kind[["rate"]], knots)
  advance <- function(start, piece, width) {
    arrivals <- inflow[piece] * exp(-pmin(leaving, after)[piece] * width) *
      decayed_width(abs(leaving - after)[piece], width)
    start * exp(-after[piece] * width) + arrivals
  }
  starts <- 0
  for (piece in seq_along(knots[-1])) {
    starts[piece + 1] <- advance(starts[piece], piece, knots[piece + 1] - knots[piece])
  }
  piece <- findInterval(time, knots)
  survival <- advance(starts[piece], piece, time - knots[piece])
  list(survival = survival, density = survival * after[piece])
}

# The share of the first hazard that is kept after a gradual switch at `time`.
carried_share <- function(kind, time, horizon) {
  whole <- step_integral(kind[["rate"]], horizon)
  if (whole == 0) return(rep(1, length(time)))
  pmin(step_integral(kind[["rate"]], time) / whole, 1)
}

# The same under the gradual form, integrating over the time of the switch panel by panel.
gradually_switched <- function(arm, kind, time, horizon, rate) {
  edges <- hazard_panels(c(step_knots(arm_steps(arm)), horizon), max(time), rate)
  survival <- density <- numeric(length(time))
  for (panel in which(step_value(kind[["rate"]], edges[-length(edges)]) > 0)) {
    rows <- which(time > edges[panel])
    now <- time[rows]
    width <- pmin(now, edges[panel + 1]) - edges[panel]
    then <- edges[panel] + outer(width, PANEL_RULE[["node"]])
    carried <- carried_share(kind, then, horizon)
    mixed <- function(of) carried * of(arm[["hazard"]]) + (1 - carried) * of(kind[["hazard"]])
    since <- mixed(function(steps) step_integral(steps, now) - step_integral(steps, then))
    alive <- width * step_value(kind[["rate"]], edges[panel]) *
      unswitched_survival(arm, then) * exp(-since)
    failing <- alive * mixed(function(steps) step_value(steps, now))
    survival[rows] <- survival[rows] + alive %*% PANEL_RULE[["weight"]]
    density[rows] <- density[rows] + failing %*% PANEL_RULE[["weight"]]
  }
  list(survival = survival, density = density)
}
