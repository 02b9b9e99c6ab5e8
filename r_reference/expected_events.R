# Expected events under a scenario whose subjects and accrual length are set.

# Quadrature over the time on study that a look at `calendar` can see.
follow_up_edges <- function(scenario, calendar, knots = NULL) {
  entries <- accrual_knots(scenario[["accrual"]])
  knots <- c(step_knots(scenario_steps(scenario)), calendar - entries, knots)
  hazard_panels(knots, calendar, fastest_rate(scenario))
}

expected_entrants <- function(scenario, times) {
  scenario[["accrual"]][["subjects"]] * share_entered(scenario[["accrual"]], times)
}

# One arm's expected `events` and `exposure` at one look.
arm_totals <- function(plan, scenario, name, calendar, horizon) {
  grid <- panel_grid(follow_up_edges(scenario, calendar))
  flow <- arm_flow(scenario, name, grid[["time"]], horizon)
  entered <- arm_shares(plan)[[name]] * expected_entrants(scenario, calendar - grid[["time"]])
  c(
    events = sum(grid[["weight"]] * entered * flow[["failing"]]),
    exposure = sum(grid[["weight"]] * entered * flow[["present"]])
  )
}

arm_events <- function(plan, scenario, name, times, horizon) {
  packaged <- suits_gsdesign(scenario)
  vapply(times, function(calendar) {
    if (calendar <= 0) return(0)
    if (packaged) return(arm_shares(plan)[[name]] * gsdesign_events(scenario, name, calendar))
    arm_totals(plan, scenario, name, calendar, horizon)[["events"]]
  }, 0)
}

expected_events <- function(plan, scenario, times, horizon = last(times)) {
  arm_events(plan, scenario, "treatment", times, horizon) +
    arm_events(plan, scenario, "control", times, horizon)
}

# eEvents covers piecewise exponential times and piecewise uniform entry. Its formula loses
# digits when hazards are tiny, and it is called once for each piece of accrual.
suits_gsdesign <- function(scenario) {
  accrual <- scenario[["accrual"]]
  multiplier <- min(stratum_values(scenario, "multiplier"))
  plain <- vapply(scenario[ARM_NAMES], function(arm) {
    hazards <- arm[["hazard"]][["value"]] * multiplier
    !length(arm[["switches"]]) && arm[["cure"]] == 0 &&
      all(hazards == 0 | hazards * accrual[["duration"]] > 5e-3)
  }, NA)
  all(plain) && accrual[["decay"]] == 0 && accrual[["initial_share"]] == 0 &&
    length(accrual[["rate"]][["at"]]) <= 6
}

events_source <- function(scenario) if (suits_gsdesign(scenario)) "gsDesign::eEvents" else OWN_CODE

# The events if every subject were in this arm.
gsdesign_events <- function(scenario, name, calendar) {
  arm <- scenario[[name]]
  accrual <- scenario[["accrual"]]
  knots <- step_knots(arm_steps(arm))
  hazards <- outer(step_value(arm[["hazard"]], knots), stratum_values(scenario, "multiplier"))
  edges <- unique(pmin(accrual_knots(accrual), calendar))
  entrants <- diff(expected_entrants(scenario, edges))
  sum(vapply(which(entrants > 0), function(piece) {
    width <- edges[piece + 1] - edges[piece]
    rates <- rbind(stratum_values(scenario, "share") * entrants[piece] / width)
    sum(gsDesign::eEvents(
      lambda = hazards, eta = step_value(arm[["dropout"]], knots), gamma = rates, R = width,
      S = if (length(knots) > 1) diff(knots), T = calendar - edges[piece]
    )[["d"]])
  }, 0))
}

settled_time <- function(scenario) scenario[["accrual"]][["duration"]] + settled_follow_up(scenario)

# When each of the increasing `targets` is expected. The last time is the gradual form's horizon.
times_of_events <- function(plan, scenario, targets, end = NULL) {
  time_of <- function(target, horizon) {
    events_at <- function(time) expected_events(plan, scenario, time, horizon %||% time)
    time_of_target(events_at, target, scenario[["accrual"]][["duration"]], settled_time(scenario))
  }
  end <- end %||% time_of(last(targets), NULL)
  c(vapply(targets[-length(targets)], time_of, 0, end), end)
}

time_of_target <- function(events_at, target, start, limit) {
  # An asymptote is never reached, though rounding may suggest it.
  enough <- target * (1 + 1e-9)
  upper <- start
  while (events_at(upper) < enough) {
    if (upper >= limit) {
      plan_error(
        "the design never reaches ", signif(target, 7), " events: at most ",
        signif(events_at(upper), 6), " are expected, however long it runs; ",
        "add subjects or plan fewer events"
      )
    }
    upper <- 2 * upper
  }
  uniroot(function(time) events_at(time) - target, c(0, upper), tol = 1e-13 * upper)[["root"]]
}
