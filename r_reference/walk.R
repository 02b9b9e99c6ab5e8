# The walk over the looks held: their bounds and decisions. Monitoring and simulation share it.
#
# A `trial` has `looks` (a table: number, information, z, and time, events and moment where known),
# their `correlation` or NULL, `schedule_at(k)`, `to_come(schedule, look)`, `asked_final` per look,
# and the `recorded` rows of earlier looks.

# The trial whose statistics `estimates` holds. Recorded rows replace their new estimates.
subject_trial <- function(plan, schedule, estimates, snapshots, recorded = NULL) {
  table <- overwrite_rows(estimates[["table"]], recorded)
  looks <- without_nulls(list(
    number = seq_along(table[["z"]]), time = table[["time"]], events = table[["events"]],
    information = table[["information"]], moment = if (is_weighted(plan)) table[["m"]],
    z = table[["z"]]
  ))
  list(
    looks = looks, correlation = estimates[["correlation"]], recorded = recorded,
    asked_final = reaches_planned_end(plan, looks),
    schedule_at = function(k) {
      projected <- plan[["looks"]][["projected_maximum"]] && !is.nan(looks$z[k])
      if (projected) projected_schedule(plan, schedule, snapshots[[k]]) else schedule
    },
    to_come = function(schedule, look) looks_to_come(plan, schedule, look, snapshots[[look$number]])
  )
}

overwrite_rows <- function(table, rows) {
  for (name in intersect(names(table), names(rows))) {
    table[[name]][seq_along(rows[[name]])] <- rows[[name]]
  }
  table
}

reaches_planned_end <- function(plan, looks) {
  times <- plan[["looks"]][["times"]] %||% Inf
  events <- plan[["looks"]][["events"]] %||% Inf
  reaches(looks$time, last(times)) | reaches(looks$events, last(events))
}

projected_schedule <- function(plan, schedule, snapshot) {
  end <- unlogged(project_end(plan, snapshot, schedule[["design"]]))
  replace(schedule, c("maximum", "max_moment"), end[c("end_variance", "end_moment")])
}

# Look k with its spending time, fraction and finality.
held_look <- function(plan, trial, k, schedule) {
  look <- take_rows(trial$looks, k)
  if (is.nan(look$z)) return(c(look, list(final = FALSE, spending_time = 0, fraction = 0)))
  if (k <= length(trial$recorded[["z"]])) {
    look$spending_time <- trial$recorded[["spending_time"]][k]
    return(place_looks(plan, schedule, look, final = as.logical(trial$recorded[["final"]][k])))
  }
  check_maximum_known(plan, schedule)
  place_looks(plan, schedule, look, trial$asked_final[k])
}

# Adds look k to a walk, which has the looks `held` so far, the `schedules` in force at each, and
# the `bounds` of those with a defined z.
hold_look <- function(plan, trial, walk, k, schedule = trial$schedule_at(k)) {
  walk$held <- join_rows(walk[["held"]], held_look(plan, trial, k, schedule))
  walk$schedules[[k]] <- schedule
  walk
}

# Solves the sequence of the latest look with a defined z, and freezes that look.
solve_latest <- function(plan, trial, walk, with_future = TRUE) {
  defined <- which(!is.nan(walk$held$z))
  if (!length(defined)) return(walk)
  schedule <- walk$schedules[[last(defined)]]
  looks <- take_rows(walk$held, defined)
  future <- if (with_future) trial$to_come(schedule, take_rows(walk$held, last(defined)))
  # Looks to come are numbered on from the latest look, even if its z is undefined.
  if (!is.null(future)) future$looks$number <- length(walk$held$z) + seq_along(future$looks$number)
  looks$fraction <- current_fractions(plan, schedule, looks)
  known <- c(defined, future[["given"]])
  correlation <- trial[["correlation"]][known, known, drop = FALSE]
  walk$sequence <- make_sequence(plan, schedule, join_rows(looks, future[["looks"]]), correlation)
  walk$solved <- solve_bounds(plan, walk$sequence, walk[["bounds"]])
  walk$bounds <- take_rows(walk$solved[BOUND_FIELDS], seq_along(defined))
  walk[["future"]] <- future
  walk
}

# Fractions of the maximum now in force, which a final look replaces when bounds are recomputed.
current_fractions <- function(plan, schedule, looks) {
  if (is_recomputed(plan) && any(looks$final)) return(looks$information / last(looks$information))
  if (is.null(schedule[["maximum"]])) looks$fraction else looks$information / schedule$maximum
}

is_recomputed <- function(plan) plan[["looks"]][["past_bounds"]] == "recomputed"

# Only futility makes a look's bounds depend on the looks after it.
needs_future <- function(plan) {
  rule <- plan[["futility"]]
  !is.null(rule) && !is.null(rule[["error"]]) && rule[["drift"]] == "solved" ||
    identical(rule[["kind"]], "curtailment")
}

# The recorded bounds of the looks whose z is defined.
recorded_bounds <- function(recorded) {
  if (!is.null(recorded)) take_rows(recorded[BOUND_FIELDS], !is.nan(recorded[["z"]]))
}

# Walks every look. The result also has `table`: the bound columns and decision of each look.
walk_looks <- function(plan, trial) {
  count <- length(trial$looks$z)
  recomputed <- is_recomputed(plan)
  walk <- list(bounds = recorded_bounds(trial$recorded), schedules = list())
  for (k in seq_len(count)) {
    if (k > 1 && last(walk$held$final)) refuse_further_look(k)
    walk <- hold_look(plan, trial, walk, k)
    is_new <- k > length(trial$recorded[["z"]]) && !is.nan(walk$held$z[k])
    if (k == count) walk <- solve_latest(plan, trial, walk)
    if (k < count && is_new && !recomputed) {
      walk <- unlogged(solve_latest(plan, trial, walk, needs_future(plan)))
    }
  }
  if (recomputed && last(walk$held$final)) {
    walk$held$fraction <- current_fractions(plan, walk$schedules[[count]], walk$held)
  }
  walk$table <- overwrite_rows(held_table(plan, walk), trial$recorded)
  walk
}

refuse_further_look <- function(k) {
  data_error("look ", k - 1, " is the final look, so there can be no look ", k, "; leave it out")
}

held_table <- function(plan, walk) {
  rows <- lapply(seq_along(walk$held$z), function(k) {
    bounds <- bounds_at_look(walk, k)
    look <- with_maxima(take_rows(walk$held, k), walk$schedules[[k]])
    if (is.nan(look$z)) look[["moment"]] <- NULL
    c(bound_columns(plan, look, bounds), list(decision = decide(look, bounds)))
  })
  Reduce(join_rows, rows)
}

with_maxima <- function(looks, schedule) {
  looks[["maximum"]] <- schedule[["maximum"]]
  looks[["max_moment"]] <- schedule[["max_moment"]]
  looks
}

# A look whose z is undefined has no bounds, and spends nothing.
bounds_at_look <- function(walk, k) {
  position <- sum(!is.nan(walk$held$z[seq_len(k)]))
  bounds <- list(alpha_spent = 0, beta_spent = 0, safety_spent = 0)
  if (position > 0) bounds <- take_rows(walk$bounds, position)
  if (is.nan(walk$held$z[k])) bounds[c("efficacy", "futility", "safety")] <- list(Inf, -Inf, -Inf)
  bounds
}

decide <- function(look, bounds) {
  if (is.nan(look$z)) return("continue")
  crossed <- c(
    efficacy = look$z >= bounds$efficacy, safety = look$z <= bounds$safety,
    futility = look$z <= bounds$futility, not_rejected = look$final, continue = TRUE
  )
  names(which(crossed))[1]
}

# A z below the safety bound may be below a binding futility bound too.
stops_trial <- function(plan, z, looks) {
  !is.nan(z) & (looks$final | z >= looks$efficacy | z <= stopping_lower_bounds(plan, looks))
}

# The lower bounds that must be obeyed; any others are advice.
stopping_lower_bounds <- function(plan, bounds, obey_binding = TRUE) {
  if (sides(plan[["efficacy"]]) == 2) return(bounds$safety)
  binding <- obey_binding && isTRUE(plan[["futility"]][["binding"]])
  if (binding) bounds$futility else rep(-Inf, length(bounds$futility))
}
