# Bounds that do not simply follow a spending curve.

# C p^(delta - 1/2) at the planned fractions p, with C such that they spend the error.
wang_tsiatis_bounds <- function(rule, fraction) {
  if (!all(has_grown(fraction))) {
    plan_error("classical bounds need information that grows from look to look; use spending")
  }
  remembered(list(rule, fraction), {
    number <- seq_along(fraction)
    planned <- list(number = number, information = fraction, final = number == length(number))
    shape <- fraction^(rule[["delta"]] - 0.5)
    skipped <- is_skipped(rule, planned)
    bounds_at <- function(constant) ifelse(skipped, Inf, constant * shape)
    alone <- upper_quantile(rule[["error"]])
    excess <- function(constant) {
      upper <- bounds_at(constant)
      lower <- if (sides(rule) == 2) -upper else rep(-Inf, length(upper))
      upper_quantile(sum(tails_along(planned, lower, upper, upper))) - alone
    }
    bounds_at(solve_increasing(excess, alone / min(shape[!skipped]), 0.2))
  })
}

# Where the chance of ending on the same `side` of final_z reaches the threshold, if the Brownian
# motion is expected to gain `gain` by the end.
curtailment_bounds <- function(rule, fraction, side, gain) {
  fraction <- pmin(fraction, 1)
  margin <- side * qnorm(rule[["threshold"]]) * sqrt(1 - fraction)
  (rule[["final_z"]] - gain + margin) / sqrt(fraction)
}

# Xia, Murray and Tayob apply the curve's one-sided conditional rate to a two-sided region.
# This fills in the bounds that are NA in `given`.
xmt_bounds <- function(rule, sequence, given, log_target) {
  paths <- start_paths(sequence)
  log_reached <- -Inf
  log_inside <- 0
  for (k in which(is.na(given) | given < Inf)) {
    log_rate <- log_remainder(log_target[k], log_reached) - log1p(-exp(log_reached))
    if (is.na(given[k])) {
      bound <- solve_tail(tail_function(paths, k), log_rate + log_inside, lowest = 0)
      given[k] <- min(bound, rule[["cap"]])
    }
    paths <- pass_look(paths, k, -given[k], given[k])
    log_reached <- max(log_reached, log_target[k])
    log_inside <- log_inside + log1p(-2 * exp(log_rate))
  }
  given
}
