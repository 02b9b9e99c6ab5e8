# Step functions of time: `value[i]` holds from `at[i]` on, and `at[1]` is 0.

step_value <- function(steps, time) steps[["value"]][pmax(findInterval(time, steps[["at"]]), 1)]

# The integral from 0 to each start of a piece.
step_totals <- function(steps) {
  cumsum(c(0, diff(steps[["at"]]) * steps[["value"]][-length(steps[["at"]])]))
}

# The integral from 0 to a finite `time`.
step_integral <- function(steps, time) {
  piece <- pmax(findInterval(time, steps[["at"]]), 1)
  step_totals(steps)[piece] + steps[["value"]][piece] * (time - steps[["at"]][piece])
}

# When the integral reaches a positive `amount`; infinite if it never does.
step_inverse <- function(steps, amount) {
  totals <- step_totals(steps)
  piece <- pmax(findInterval(amount, totals, left.open = TRUE), 1)
  steps[["at"]][piece] + (amount - totals[piece]) / steps[["value"]][piece]
}

scale_steps <- function(steps, factor) list(at = steps[["at"]], value = factor * steps[["value"]])

# Every time at which one of a list of step functions changes.
step_knots <- function(all_steps) sort(unique(unlist(lapply(all_steps, `[[`, "at"))))

# When the function is first positive; infinite if never.
step_onset <- function(steps) min(steps[["at"]][steps[["value"]] > 0], Inf)
