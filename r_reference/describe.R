# What a report draws of the latest look: curves, numbers at risk, enrolment, weights and windows.

MAX_CURVE_POINTS <- 500
MAX_DESCRIBED_WINDOWS <- 50
COURSE_POINTS <- 41

describe_snapshot <- function(plan, data, snapshot) {
  statistic <- plan[["statistic"]]
  arms <- snapshot_arms(snapshot)
  set_source("curves", "survival::survfit")
  without_nulls(list(
    curves = Map(c, arm_curve(arms[["treatment"]], TRUE), arm_curve(arms[["control"]], FALSE)),
    risk_table = risk_table(arms),
    enrolment = enrolment_table(data, snapshot),
    weights = if (!is.null(statistic[["weight"]])) weights_table(plan, snapshot),
    windows = if (statistic[["name"]] == "windowed_rmst") windows_table(arms, statistic)
  ))
}

# At most MAX_CURVE_POINTS of the values, evenly spread, with the first and the last.
thin_out <- function(values) {
  if (length(values) <= MAX_CURVE_POINTS) return(values)
  steps <- MAX_CURVE_POINTS - 1
  values[1 + (0:steps * (length(values) - 1)) %/% steps]
}

arm_curve <- function(arm, treated) {
  curve <- list(time = 0, at_risk = length(arm[["time"]]), survival = 1, lower = 1, upper = 1)
  if (length(arm[["time"]])) {
    fit <- fit_curve(arm[["time"]], arm[["event"]], conf.type = "log", conf.int = 0.95)
    kept <- thin_out(which(fit[["n.event"]] > 0))
    if (last(fit[["time"]]) > max(0, fit[["time"]][kept])) kept <- c(kept, length(fit[["time"]]))
    fit <- unclass(fit)[c("time", "n.risk", "surv", "lower", "upper")]
    # The limits are NA once survival is 0.
    curve <- Map(function(first, rest) c(first, replace(rest, is.na(rest), 0)[kept]), curve, fit)
  }
  c(list(treated = rep(treated, length(curve[["time"]]))), curve)
}

risk_table <- function(arms) {
  longest <- max(0, arms[["treatment"]][["time"]], arms[["control"]][["time"]])
  time <- 0
  if (longest > 0) {
    steps <- c(1, 2, 5, 10) * 10^floor(log10(longest / 7))
    step <- steps[steps >= longest / 7 * (1 - CUT_TOLERANCE)][1]
    time <- step * 0:floor(longest / step * (1 + CUT_TOLERANCE))
  }
  reaching <- function(arm) count_at_risk(arm[["time"]], time * (1 - CUT_TOLERANCE))
  c(list(time = time), lapply(arms, reaching))
}

enrolment_table <- function(data, snapshot) {
  time <- seq(0, snapshot[["calendar"]], length.out = COURSE_POINTS)
  count_by <- function(dates) findInterval(time + 1e-9 * abs(snapshot[["calendar"]]), sort(dates))
  failed <- snapshot[["rows"]][snapshot[["event"]]]
  exits <- (data[["entry"]][failed] + data[["time"]][failed]) / data[["scale"]]
  list(time = time, subjects = count_by(snapshot[["entry"]]), events = count_by(exits))
}

weights_table <- function(plan, snapshot) {
  sets <- at_event_times(risk_sets(snapshot[["time"]], snapshot[["event"]]))
  lapply(list(time = sets[["time"]], weight = observed_weights(plan, sets)), thin_out)
}

windows_table <- function(arms, statistic) {
  records <- lapply(arms, window_records, statistic)
  latest <- max(0, records[["treatment"]][["window"]], records[["control"]][["window"]])
  windows <- 0:min(latest, MAX_DESCRIBED_WINDOWS - 1)
  window_mean <- function(window, arm) {
    own <- take_rows(arm, arm[["window"]] == window)
    if (!length(own[["time"]])) return(NaN)
    direct_window_mean(own, statistic[["tau"]], quick = TRUE)[["mean"]]
  }
  means <- lapply(records, function(arm) vapply(windows, window_mean, 0, arm))
  c(list(start = window_starts(windows, statistic)), means)
}
