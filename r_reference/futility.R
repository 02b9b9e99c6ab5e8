# Futility bounds, which spend their error under an alternative, with the efficacy bounds they meet.

# `task` is the efficacy rule's; `past` has the frozen futility bounds.
solve_futility <- function(rule, task, sequence, past) {
  efficacy <- if (!rule[["binding"]]) solve_null_task(task, sequence)
  lower_task <- futility_task(rule, sequence, past)
  at_means <- function(mean) bounds_at_means(lower_task, task, efficacy, sequence, mean)
  if (rule[["drift"]] == "design") return(at_means(sequence$futility_mean))
  root <- sqrt(sequence$fraction)
  if (is.null(rule[["error"]])) {
    solved <- at_means(0 * root)
    solved$futility$spent[] <- NaN
    return(solved)
  }
  excess <- function(drift) {
    qnorm(rule[["error"]]) - qnorm(min(last(at_means(drift * root)$futility$spent), 1))
  }
  fixed_sample <- upper_quantile(task$rule[["error"]]) + upper_quantile(rule[["error"]])
  drift <- solve_increasing(excess, fixed_sample / last(root), 0.3, tol = 1e-9, highest = MAX_DRIFT)
  if (drift == MAX_DRIFT) {
    plan_error("no drift brings the chance of futility down to beta; check the futility bounds")
  }
  c(at_means(drift * root), list(drift = drift))
}

MAX_DRIFT <- 1e4

# As for an upper rule: each look's bound is `given`, or is NA and spends up to `log_target`.
futility_task <- function(rule, sequence, past) {
  values <- rule[["values"]]
  given <- switch(rule[["kind"]],
    spending = rep(NA_real_, length(sequence$number)),
    values = ifelse(sequence$number <= length(values), values[sequence$number], -Inf),
    curtailment = {
      brownian_mean <- sequence$futility_mean * sqrt(sequence$fraction)
      curtailment_bounds(rule, sequence$fraction, -1, last(brownian_mean) - brownian_mean)
    }
  )
  given[is_skipped(rule, sequence)] <- -Inf
  # No futility bound is above the efficacy bound, so this makes the two meet.
  given[sequence$final] <- Inf
  given[seq_along(past)] <- past
  log_target <- if (rule[["kind"]] == "spending") log_spending_targets(rule, sequence)
  list(given = given, log_target = log_target)
}

# Without `efficacy` the futility is binding, and the two bounds are solved together, look by look.
bounds_at_means <- function(lower_task, upper_task, efficacy, sequence, mean) {
  binding <- is.null(efficacy)
  futility <- start_state(sequence)
  efficacy <- efficacy %||% start_state(sequence)
  for (k in seq_along(mean)) {
    if (binding) efficacy <- add_upper_bound(efficacy, upper_task, k, lowest = 0)
    upper <- efficacy$bound[k]
    futility <- add_lower_bound(futility, lower_task, k, upper, mean[k])
    lower <- futility$bound[k]
    futility$paths <- pass_look(futility$paths, k, lower - mean[k], upper - mean[k])
    if (binding) efficacy$paths <- pass_look(efficacy$paths, k, lower, upper)
  }
  list(efficacy = efficacy[c("bound", "spent")], futility = futility[c("bound", "spent")])
}

add_lower_bound <- function(state, task, k, upper, mean) {
  log_tail <- tail_function(state$paths, k, side = -1)
  bound <- task$given[k]
  if (is.na(bound)) {
    log_spend <- log_to_spend(task, k, state)
    depth <- solve_tail(log_tail, log_spend, lowest = mean - upper)
    if (depth == Inf) return(add_bound(state, -Inf, state$log_spent))
    if (depth > mean - upper) return(add_bound(state, mean - depth, task$log_target[k]))
    bound <- upper
  }
  bound <- min(bound, upper)
  add_bound(state, bound, log_sum(c(state$log_spent, log_tail(mean - bound))))
}
