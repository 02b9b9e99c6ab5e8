# The estimates of the effect at the inference look, side by side.

# `observed` has theta and its standard error from the subject rows: `unadjusted`, and maybe `cox`.
effects_table <- function(plan, walk, j, outcome, thetas, observed = NULL) {
  look <- take_rows(walk$table, j)
  unit <- last(drift_units(plan, outcome$sequence))
  wald_rows <- lapply(observed, function(fit) wald_row(plan, fit[1], fit[2]))
  if (is.null(observed)) wald_rows <- list(unadjusted = raw_row(plan, outcome, "constant"))
  repeated <- natural_interval(plan, c(outcome$z / unit, NaN, NaN))
  repeated[c("lower", "upper")] <- look[c("repeated_lower", "repeated_upper")]
  rows <- c(
    wald_rows,
    list(median_unbiased = effect_row(plan, thetas), repeated = c(repeated, se = NaN)),
    if (is_weighted(plan)) shape_rows(plan, outcome, thetas),
    if (has_stopping_estimates(plan, look)) stopping_rows(plan, walk, j, outcome),
    if (plan[["statistic"]][["name"]] == "hazard_difference") {
      list(ncss_scaled = effect_row(plan, thetas / sqrt(if (look$final) 1 else look$fraction)))
    }
  )
  c(list(method = names(rows)), lapply(Reduce(join_rows, rows), unname))
}

effect_row <- function(plan, thetas, se = NaN) c(natural_interval(plan, thetas), se = se)

wald_row <- function(plan, theta, se, z = NULL) {
  z <- z %||% upper_quantile((1 - plan[["inference"]][["level"]]) / 2)
  effect_row(plan, c(theta, theta - z * se, theta + z * se), unname(se))
}

raw_row <- function(plan, outcome, shape, ...) {
  unit <- last(drift_units(plan, outcome$sequence, shape))
  wald_row(plan, outcome$z / unit, 1 / unit, ...)
}

# A weighted log-rank's estimates under each shape of the effect whose ingredients are known.
shape_rows <- function(plan, outcome, thetas) {
  sequence <- outcome$sequence
  rows <- list()
  for (shape in names(which(known_shapes(sequence)))) {
    units <- drift_units(plan, sequence, shape)
    solved <- identical(units, drift_units(plan, sequence))
    stagewise <- if (solved) thetas else stagewise_thetas(plan, outcome, units)
    rows[[paste0("raw_", shape)]] <- raw_row(plan, outcome, shape)
    rows[[paste0("stagewise_", shape)]] <- effect_row(plan, stagewise)
  }
  rows
}

has_stopping_estimates <- function(plan, look) {
  plan[["statistic"]][["name"]] == "logrank" && sides(plan[["efficacy"]]) == 1 &&
    (look$final || look$decision == "efficacy")
}

# Izmirlian's interval, and the Rao-Blackwell estimate.
stopping_rows <- function(plan, walk, j, outcome) {
  sequence <- outcome$sequence
  z_left <- bound_spending_the_rest(plan[["efficacy"]], outcome, c(0, walk$table$alpha_spent)[j])
  rows <- list(izmirlian = raw_row(plan, outcome, plan[["inference"]][["shape"]], z_left))
  if (is.null(sequence[["correlation"]]) && (!is_weighted(plan) || knows_end_values(sequence))) {
    first_z <- mean_first_z(sequence, outcome$lower, outcome$upper, outcome$z)
    theta <- first_z / drift_units(plan, sequence, "weight")[1]
    rows$rao_blackwell <- effect_row(plan, c(theta, NaN, NaN))
  }
  rows
}

bound_spending_the_rest <- function(rule, outcome, spent) {
  looks <- length(outcome$upper)
  paths <- start_paths(outcome$sequence)
  for (k in seq_len(looks - 1)) paths <- pass_look(paths, k, -Inf, outcome$upper[k])
  solve_tail(tail_function(paths, looks), log_remainder(log(rule[["error"]]), log(spent)))
}
