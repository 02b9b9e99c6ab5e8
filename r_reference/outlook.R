# The chances of success from the latest look on.

# The curve's values of theta, as means of z at the last look.
OUTLOOK_MEANS <- seq(-2, 6, length.out = 41)

outlook_fields <- function(plan, walk) {
  z <- last(walk$held$z)
  if (is.nan(z) || is.null(walk[["future"]])) return(NULL)
  ahead <- remaining_trial(plan, walk)
  if (!all(has_grown(ahead$information))) {
    add_note("There is no outlook, because information does not grow over the looks to come.")
    return(NULL)
  }
  assumed <- assumed_thetas(plan, last(walk$schedules)[[1]], z / ahead$unit_now)
  set_source(paste0("outlook.", c("table", "curve"), ".through_looks"), crossing_source(ahead))
  refit <- walk$future[["refit"]]
  without_nulls(list(
    table = c(list(assumption = names(assumed)), power_columns(plan, ahead, unname(assumed))),
    curve = power_columns(plan, ahead, OUTLOOK_MEANS / ahead$unit_at_end),
    predictive_power = final_power(plan, ahead, z / ahead$unit_now, 1 / ahead$unit_now^2),
    subjects = refit[["subjects"]],
    hazard_multiplier_treatment = refit[["multipliers"]][1],
    hazard_multiplier_control = refit[["multipliers"]][2]
  ))
}

# The looks to come as a trial of their own, on the scale of the score z sqrt(I): the `information`
# added, the mean `gain` of the score per unit of theta, and the gains that would cross each bound.
remaining_trial <- function(plan, walk) {
  now <- length(walk$bounds$efficacy)
  later <- -seq_len(now)
  root <- sqrt(walk$sequence$information)
  units <- drift_units(plan, walk$sequence)
  score <- last(walk$held$z) * root[now]
  list(
    information = walk$sequence$information[later] - walk$sequence$information[now],
    gain = units[later] * root[later] - units[now] * root[now],
    upper = (walk$solved$efficacy * root - score)[later],
    lower = (stopping_lower_bounds(plan, walk$solved) * root - score)[later],
    score = score, final_root = last(root), unit_now = units[now], unit_at_end = last(units)
  )
}

assumed_thetas <- function(plan, schedule, observed) {
  custom <- to_theta(plan, as.numeric(plan[["outlook"]][["effects"]]))
  design <- to_theta(plan, as.numeric(schedule[["effect"]] %||% plan[["futility"]][["effect"]]))
  c(design = design, observed = observed, null = 0, setNames(custom, rep("custom", length(custom))))
}

power_columns <- function(plan, ahead, thetas) {
  list(
    effect = to_effect(plan, thetas), conditional_power = final_power(plan, ahead, thetas),
    through_looks = vapply(thetas, power_through_looks, 0, ahead = ahead)
  )
}

# The chance that the last z passes the fixed-sample critical value, if theta has this variance.
final_power <- function(plan, ahead, theta, variance = 0) {
  critical <- upper_quantile(plan[["efficacy"]][["error"]]) * ahead$final_root
  mean <- ahead$score + theta * last(ahead$gain)
  spread <- sqrt(last(ahead$information) + variance * last(ahead$gain)^2)
  below <- if (sides(plan[["efficacy"]]) == 2) pnorm(-critical, mean, spread) else 0
  pnorm(critical, mean, spread, lower.tail = FALSE) + below
}

power_through_looks <- function(theta, ahead) {
  centred <- function(limit) (limit - theta * ahead$gain) / sqrt(ahead$information)
  min(sum(first_crossings(ahead, centred(ahead$lower), centred(ahead$upper))), 1)
}
