# Izmirlian's (2014) projection of a weighted log-rank's end-of-trial variance and moment.

# Gives end_variance, end_moment, end_events, and the duration if events are planned.
project_end <- function(plan, snapshot, design) {
  trial <- projected_trial(plan, snapshot, design)
  target <- last(plan[["looks"]][["events"]])
  if (is.null(target)) {
    # The end is a planned time, so the projection stands even if the events have no duration.
    course <- design[["course"]]
    end <- last(plan[["looks"]][["times"]] %||% course[["time"]])
    events <- last(course[["events"]])
    duration <- if (!is.null(events)) catch_refusal(projected_duration(trial, events))
    if (!is.numeric(duration)) duration <- NULL
  } else {
    end <- duration <- projected_duration(trial, target)
  }
  if (end < trial[["accrual"]]) refuse_projection("accrual lasts beyond the planned end")

  weight <- plan[["statistic"]][["weight"]]
  plateau <- trial[["hazard"]](weight[["plateau"]])
  if (plateau <= 0) refuse_projection("the cumulative hazard is 0 at the weight's plateau")
  # A ramp levels off at 1, and a stopped Fleming-Harrington weight at the share failed by then.
  level <- if (weight[["name"]] == "ramp") 1 else -expm1(-plateau)
  total <- function(power) trial[["subjects"]] * projection_integral(trial, end, power, plateau)
  without_nulls(list(
    end_variance = information_per_event(plan) * level^2 * total(2),
    end_moment = information_per_event(plan) * level * total(1),
    end_events = total(0),
    duration = duration
  ))
}

refuse_projection <- function(...) data_error("the end of the trial cannot be projected: ", ...)

# The subjects, accrual length, ratio of losses to events, and cumulative hazard function.
projected_trial <- function(plan, snapshot, design) {
  outlook <- plan[["outlook"]]
  events <- sum(snapshot[["event"]])
  if (events == 0) refuse_projection("there are no events")
  accrual <- design[["accrual_duration"]] %||% max(snapshot[["entry"]])
  if (accrual <= 0) refuse_projection("all subjects entered at time 0")
  given <- outlook[["cumulative_hazard"]]
  losses <- sum(!snapshot[["event"]] & !snapshot[["at_risk"]])
  list(
    subjects = design[["subjects"]] %||% length(snapshot[["rows"]]),
    accrual = accrual,
    loss_ratio = outlook[["loss_ratio"]] %||% (losses / events),
    hazard = if (is.null(given)) estimated_cumulative_hazard(snapshot) else given_hazard(given)
  )
}

# A line through the points from (0, 0), continued with `slope`.
extended_line <- function(time, value, slope) {
  function(at) {
    inside <- approx(c(0, time), c(0, value), pmin(at, last(time)), ties = max)[["y"]]
    inside + slope * pmax(at - last(time), 0)
  }
}

given_hazard <- function(points) {
  slope <- last(diff(c(0, points[["value"]])) / diff(c(0, points[["at"]])))
  extended_line(points[["at"]], points[["value"]], slope)
}

# The pooled Nelson-Aalen estimate, continued with the last slope of a fitted quadratic.
estimated_cumulative_hazard <- function(snapshot) {
  # Near ties merge under every convention, or the interpolation would have a cliff between them.
  follow_up <- snapshot[["follow_up"]]
  merged <- merge_runs(follow_up, NEAR_TIE * mean(unique(follow_up)))
  sets <- at_event_times(risk_sets(merged, snapshot[["event"]]))
  time <- sets[["time"]]
  if (length(time) < 3) refuse_projection("there are fewer than 3 event times")
  value <- cumsum(sets[["events"]] / sets[["at_risk"]])
  span <- last(time) - time[1]
  centred <- (time - last(time)) / span
  slope <- qr.coef(qr(cbind(1, centred, centred^2)), value)[[2]] / span
  if (!isTRUE(slope > 0)) {
    refuse_projection(
      "the fitted cumulative hazard is not rising at the last event; ",
      "give outlook.cumulative_hazard"
    )
  }
  extended_line(time, value, slope)
}

# K_p: the integral, on the cumulative hazard scale, of the weight to a power times the events.
projection_integral <- function(trial, end, power = 0, plateau = Inf) {
  whole <- trial[["hazard"]](end)
  full <- trial[["hazard"]](end - trial[["accrual"]])
  if (whole <= full) refuse_projection("the cumulative hazard does not rise before the end")
  rate <- trial[["loss_ratio"]] + 1
  grid <- panel_grid(hazard_panels(c(plateau, full), whole, rate + power))
  x <- grid[["time"]]
  weight <- expm1(-pmin(x, plateau)) / expm1(-plateau)
  sum(grid[["weight"]] * weight^power * exp(-rate * x) * pmin(1, (whole - x) / (whole - full)))
}

projected_duration <- function(trial, target) {
  excess <- function(end) trial[["subjects"]] * projection_integral(trial, end) - target
  most <- trial[["subjects"]] / (trial[["loss_ratio"]] + 1)
  if (most <= target * (1 + 1e-9)) {
    refuse_projection("at most ", signif(most, 6), " of the ", target, " events are expected")
  }
  lower <- trial[["accrual"]]
  if (excess(lower) > 0) refuse_projection("the planned events are expected before accrual ends")
  upper <- 2 * lower
  while (excess(upper) < 0) upper <- 2 * upper
  uniroot(excess, c(lower, upper), tol = 1e-13 * upper)[["root"]]
}
