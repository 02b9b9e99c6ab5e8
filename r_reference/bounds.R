# Efficacy and safety bounds, which spend their error under the null, and the bounds as a whole.

BOUND_FIELDS <- c("efficacy", "futility", "safety", "alpha_spent", "beta_spent", "safety_spent")
FLAT_CURVE_TOLERANCE <- 1e-6

# `frozen` has the BOUND_FIELDS of the first looks, which are kept as they are.
solve_bounds <- function(plan, sequence, frozen = NULL) {
  key <- list(plan[c("efficacy", "futility", "safety")], sequence, frozen[BOUND_FIELDS])
  remembered(key, {
    bounds <- efficacy_and_futility(plan, sequence, frozen)
    bounds <- c(bounds, safety_bounds(plan, sequence, frozen, bounds))
    for (name in BOUND_FIELDS) bounds[[name]][seq_along(frozen[[name]])] <- frozen[[name]]
    bounds
  })
}

efficacy_and_futility <- function(plan, sequence, frozen) {
  rule <- plan[["efficacy"]] %||% plan_error("the plan has no [efficacy] table; add one")
  past <- list(bound = frozen[["efficacy"]], spent = frozen[["alpha_spent"]] / sides(rule))
  task <- null_task(rule, sequence, past)
  solved <- if (is.null(plan[["futility"]])) {
    list(efficacy = solve_null_task(task, sequence), futility = no_lower_bounds(sequence))
  } else {
    solve_futility(plan[["futility"]], task, sequence, frozen[["futility"]])
  }
  list(
    efficacy = solved$efficacy$bound, alpha_spent = sides(rule) * solved$efficacy$spent,
    futility = solved$futility$bound, beta_spent = solved$futility$spent, drift = solved[["drift"]]
  )
}

safety_bounds <- function(plan, sequence, frozen, bounds) {
  solved <- no_lower_bounds(sequence)
  if (sides(plan[["efficacy"]]) == 2) {
    solved <- list(bound = -bounds$efficacy, spent = bounds$alpha_spent / 2)
  } else if (!is.null(plan[["safety"]])) {
    past <- list(bound = -as.numeric(frozen[["safety"]]), spent = frozen[["safety_spent"]])
    solved <- solve_null_task(null_task(plan[["safety"]], sequence, past), sequence)
    solved$bound <- -solved$bound
  }
  list(safety = solved$bound, safety_spent = solved$spent)
}

no_lower_bounds <- function(sequence) {
  list(bound = rep(-Inf, length(sequence$number)), spent = numeric(length(sequence$number)))
}

is_skipped <- function(rule, sequence) {
  !sequence$final & (rule[["skip_interim"]] | sequence$number %in% rule[["skip"]])
}

# What an upper rule asks of each look: the bound `given`, or, where that is NA, the bound that
# brings the error spent up to `log_target`. `past` has the frozen bounds and their error a side.
null_task <- function(rule, sequence, past = NULL) {
  looks <- length(sequence$number)
  log_target <- rep(log(rule[["error"]]), looks)
  if (rule[["kind"]] == "spending") log_target <- log_spending_targets(rule, sequence)
  given <- rep_len(given_bounds(rule, sequence), looks)
  given[is_skipped(rule, sequence)] <- Inf
  given[seq_along(past[["bound"]])] <- past[["bound"]]
  if (rule[["rule"]] == "xmt") given <- xmt_bounds(rule, sequence, given, log_target)
  list(rule = rule, given = given, log_target = log_target, past_spent = past[["spent"]])
}

given_bounds <- function(rule, sequence) {
  number <- sequence$number
  final <- sequence$final
  values <- rule[["values"]]
  switch(rule[["kind"]],
    spending = NA_real_,
    values = ifelse(final, last(values), ifelse(number < length(values), values[number], Inf)),
    haybittle_peto = ifelse(final, NA_real_, values[pmin(number, length(values))]),
    wang_tsiatis = {
      planned <- wang_tsiatis_bounds(rule, sequence$planned_fraction)
      ifelse(final, NA_real_, ifelse(number < length(planned), planned[number], Inf))
    },
    curtailment = curtailment_bounds(rule, ifelse(final, 1, sequence$fraction), 1, 0)
  )
}

solve_null_task <- function(task, sequence) {
  state <- start_state(sequence)
  for (k in seq_along(task$given)) {
    state <- add_upper_bound(state, task, k)
    lower <- if (sides(task$rule) == 2) -state$bound[k] else -Inf
    state$paths <- pass_look(state$paths, k, lower, state$bound[k])
  }
  state[c("bound", "spent")]
}

# The bounds so far, their cumulative error, and the paths that have crossed none of them.
start_state <- function(sequence) {
  list(paths = start_paths(sequence), bound = numeric(), spent = numeric(), log_spent = -Inf)
}

add_bound <- function(state, bound, log_spent) {
  state$bound <- c(state$bound, bound)
  state$spent <- c(state$spent, exp(log_spent))
  state$log_spent <- log_spent
  state
}

# What look k may spend. Where the curve is flat, numerical error in what was spent is not spent.
log_to_spend <- function(task, k, state) {
  flat <- k > 1 && task$log_target[k] == task$log_target[k - 1]
  if (flat && state$log_spent >= task$log_target[k] - FLAT_CURVE_TOLERANCE) return(-Inf)
  log_remainder(task$log_target[k], state$log_spent)
}

add_upper_bound <- function(state, task, k, lowest = -Inf) {
  bound <- task$given[k]
  if (k <= length(task$past_spent)) return(add_bound(state, bound, log(task$past_spent[k])))
  log_tail <- tail_function(state$paths, k)
  if (is.na(bound)) {
    log_spend <- log_to_spend(task, k, state)
    if (log_spend == -Inf && task$rule[["kind"]] == "haybittle_peto") {
      plan_error(
        "the interim bounds spend all of the error (", task$rule[["error"]], "), which leaves ",
        "none for the final look; raise them or hold fewer looks"
      )
    }
    cap <- task$rule[["cap"]] %||% Inf
    bound <- min(solve_tail(log_tail, log_spend, lowest), cap)
    if (bound > lowest && bound < cap) return(add_bound(state, bound, task$log_target[k]))
  }
  bound <- max(bound, lowest)
  add_bound(state, bound, log_sum(c(state$log_spent, log_tail(bound))))
}

# The columns that describe a sequence's bounds.
bound_columns <- function(plan, sequence, bounds) {
  units <- bound_units(plan, sequence)
  effect <- function(bound) ifelse(is.finite(bound), to_effect(plan, bound / units), NaN)
  nominal_p <- function(z) ifelse(is.finite(z), sides(plan[["efficacy"]]) * upper_tail(z), NaN)
  c(
    list(look = sequence$number),
    sequence[c("information", "fraction", "spending_time")],
    bounds[BOUND_FIELDS],
    list(
      efficacy_p = nominal_p(bounds$efficacy), futility_p = nominal_p(bounds$futility),
      safety_p = nominal_p(-bounds$safety),
      efficacy_effect = effect(bounds$efficacy), futility_effect = effect(bounds$futility),
      safety_effect = effect(bounds$safety), final = sequence$final
    )
  )
}

# Credits a package with the bounds that it solved, and with what the other bounds spend.
label_bounds <- function(plan, sequence, table) {
  lower <- if (sides(plan[["efficacy"]]) == 2) "efficacy" else "safety"
  rules <- plan[c("efficacy", "futility", lower)]
  credited <- c(vapply(rules, is_solved, NA), !vapply(rules, is.null, NA))
  set_source(paste0(table, ".", BOUND_FIELDS[credited]), crossing_source(sequence))
}

# Whether a rule's bounds are found from its error, rather than given.
is_solved <- function(rule) !is.null(rule) && !rule[["kind"]] %in% c("values", "curtailment")
