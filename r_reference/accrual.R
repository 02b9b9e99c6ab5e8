# When subjects enter: a share at time 0, and the rest with density rate * exp(-decay t).

# The integral of exp(-rate t) over (0, width).
decayed_width <- function(rate, width) {
  exponent <- rate * width
  width * ifelse(exponent == 0, 1, -expm1(-exponent) / exponent)
}

# A clock on which the decay has been used up, so that entry follows the step function alone.
accrual_clock <- function(accrual, time) decayed_width(accrual[["decay"]], time)

clock_rate <- function(accrual) {
  rate <- accrual[["rate"]]
  list(at = accrual_clock(accrual, rate[["at"]]), value = rate[["value"]])
}

accrual_mass <- function(accrual, time) {
  time <- pmin(pmax(time, 0), accrual[["duration"]])
  step_integral(clock_rate(accrual), accrual_clock(accrual, time))
}

share_entered <- function(accrual, time) {
  initial <- accrual[["initial_share"]]
  later <- accrual_mass(accrual, time) / accrual_mass(accrual, accrual[["duration"]])
  (time >= 0) * (initial + (1 - initial) * later)
}

# The time by which `share` of the subjects have entered.
entry_quantile <- function(accrual, share) {
  initial <- accrual[["initial_share"]]
  decay <- accrual[["decay"]]
  later <- share > initial
  total <- accrual_mass(accrual, accrual[["duration"]])
  clock <- step_inverse(clock_rate(accrual), total * (share[later] - initial) / (1 - initial))
  time <- if (decay == 0) clock else -log1p(-decay * clock) / decay
  replace(numeric(length(share)), later, time)
}

first_entry <- function(accrual) {
  if (accrual[["initial_share"]] > 0) 0 else step_onset(accrual[["rate"]])
}

# Calendar times between which the share entered is smooth and not steep.
accrual_knots <- function(accrual) {
  duration <- accrual[["duration"]]
  pieces <- ceiling(abs(accrual[["decay"]]) * duration / PANEL_SPAN)
  starts <- accrual[["rate"]][["at"]]
  c(starts[starts < duration], duration * seq_len(pieces) / pieces, duration)
}
