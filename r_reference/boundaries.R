# The operation `boundaries`: bounds from information alone, and conclusions from z values.

boundaries <- function(plan, information, spending_time = NULL, final = NULL, correlation = NULL,
                       z = NULL, drift = NULL, power = NULL, moment = NULL) {
  looks <- without_nulls(list(
    number = seq_along(information), information = information, spending_time = spending_time,
    moment = if (is_weighted(plan)) moment
  ))
  if (!is.null(correlation)) check_correlation(correlation <- as.matrix(correlation))
  ends_here <- is.null(plan[["looks"]][["max_information"]]) && !isFALSE(final)
  schedule <- schedule_for_given(plan, looks, ends_here, drift)
  is_last <- looks$number == length(information)
  asked_final <- is_last & (isTRUE(final) || (ends_here && is.null(spending_time)))
  looks <- place_looks(plan, schedule, looks, asked_final)
  if (any(looks$final & !is_last)) refuse_further_look(match(TRUE, looks$final) + 1)
  schedule$shape_fraction <- shape_fractions(plan, schedule, looks)

  walk <- if (is.null(z)) {
    solve_given(plan, schedule, looks, correlation)
  } else {
    walk_looks(plan, given_trial(plan, schedule, looks, correlation, z))
  }
  label_bounds(plan, walk$sequence, "table")
  planned <- take_rows(bound_columns(plan, walk$sequence, walk$solved), looks$number)
  fields <- list(table = planned)
  if (!is.null(z)) {
    fields <- conclusions(plan, walk)
    fields$table <- with_looks_not_held(c(fields$table, list(z = z)), planned)
    fields$projected <- fields[["projected"]][names(planned)]
  }
  with_exits(fields, plan, walk, drift, power)
}

# When the looks given end the trial, the plan's schedule is replaced by one look, the last given.
schedule_for_given <- function(plan, looks, ends_here, drift) {
  schedule <- make_schedule(plan)
  if (ends_here) {
    designed <- if (is_weighted(plan) && !is.null(schedule[["design"]])) {
      with(schedule$design$table, last(looks$information) * last(m) / last(v))
    }
    schedule <- list(
      effect = schedule[["effect"]], maximum = last(looks$information),
      max_moment = last(looks[["moment"]]) %||% plan[["looks"]][["max_moment"]] %||% designed,
      planned = list(fraction = 1, moment_fraction = 1)
    )
  }
  check_maximum_known(plan, schedule)
  schedule$spend_by <- "information"
  schedule$own_spending_time <- !is.null(looks[["spending_time"]])
  if (!is.null(drift)) schedule$means_of <- function(sequence) given_means(drift, sequence)
  schedule
}

shape_fractions <- function(plan, schedule, looks) {
  if (length(schedule$planned$fraction) > 1) return(planned_shape(plan, schedule))
  c(looks$fraction, if (!last(looks$final) && !reaches(last(looks$fraction), 1)) 1)
}

# `drift` is one number, or the mean of z at each look given.
given_means <- function(drift, sequence) {
  if (length(drift) == 1) return(drift * sqrt(sequence$fraction))
  given <- pmin(sequence$number, length(drift))
  drift[given] * sqrt(sequence$information / sequence$information[match(given, sequence$number)])
}

# Without z: one sequence, with nothing frozen.
solve_given <- function(plan, schedule, looks, correlation) {
  looks$fraction <- current_fractions(plan, schedule, looks)
  future <- looks_to_come(plan, schedule, take_rows(looks, length(looks$number)))
  sequence <- make_sequence(plan, schedule, join_rows(looks, future[["looks"]]), correlation)
  list(sequence = sequence, solved = solve_bounds(plan, sequence))
}

given_trial <- function(plan, schedule, looks, correlation, z) {
  count <- length(looks$number)
  follows_given <- length(z) < count || length(schedule$planned$fraction) <= 1
  to_come <- function(schedule, look) {
    if (!follows_given || look$number == count) return(looks_to_come(plan, schedule, look))
    rest <- take_rows(looks, looks$number > look$number)
    after <- looks_to_come(plan, schedule, take_rows(looks, count))
    list(looks = join_rows(rest, after[["looks"]]), given = rest$number)
  }
  list(
    looks = c(take_rows(looks, seq_along(z)), list(z = z)), correlation = correlation,
    asked_final = looks$final, schedule_at = function(k) schedule, to_come = to_come
  )
}

with_looks_not_held <- function(held, planned) {
  rest <- take_rows(planned, -seq_along(held$look))
  count <- length(rest$look)
  rest$decision <- rep("planned", count)
  rest[setdiff(names(held), names(rest))] <- list(rep(NaN, count))
  join_rows(held, rest)
}

# Adds the means of z and the exit probabilities over the looks given, if any means are known.
with_exits <- function(fields, plan, walk, drift, power) {
  sequence <- take_looks(walk$sequence, seq_along(fields$table$look))
  bounds <- fields$table[BOUND_FIELDS]
  if (!is.null(power)) drift <- drift_for_power(sequence, bounds, power)
  drift <- drift %||% walk$solved[["drift"]]
  mean <- if (is.null(drift)) sequence[["futility_mean"]] else given_means(drift, sequence)
  if (is.null(mean)) return(fields)
  exits <- exit_probabilities(sequence, bounds, mean)[c("efficacy", "futility", "safety")]
  names(exits) <- paste0(names(exits), "_probability")
  set_source(c("power", paste0("table.", names(exits))), crossing_source(sequence))
  fields$table <- c(fields$table, list(mean = mean), exits)
  c(fields, list(power = sum(exits$efficacy_probability), drift = if (length(drift) == 1) drift))
}

drift_for_power <- function(sequence, bounds, power) {
  root <- sqrt(sequence$fraction)
  lower <- pmax(bounds$futility, bounds$safety)
  if (all(bounds$efficacy == Inf)) {
    plan_error("no drift gives that power, because these looks have no efficacy bound")
  }
  excess <- function(drift) {
    crossed <- first_crossings(sequence, lower - drift * root, bounds$efficacy - drift * root)
    qnorm(min(sum(crossed), 1)) - qnorm(power)
  }
  set_source("drift", crossing_source(sequence))
  solve_increasing(excess, min((bounds$efficacy + qnorm(power)) / root), 0.25)
}
