# The walk of one simulated trial: the same rule as in monitoring, but it ends when the trial does,
# and passes over the looks that monitoring would refuse.

FINAL_LOOK_GROWTH <- 1.0001

# The last row of `estimates` is final. Its first rows are those of `previous`, the table of a
# running trial, if there is one. Returns the `look` at which the trial ended, and the `decision`.
simulate_walk <- function(plan, schedule, estimates, snapshots = NULL, follow_advice = FALSE,
                          end_values = "design", previous = NULL) {
  plan$looks$past_bounds <- "frozen"
  if (end_values == "own" && !is.nan(last(estimates[["table"]][["z"]]))) {
    plan$looks$projected_maximum <- FALSE
    schedule$maximum <- last(estimates[["table"]][["information"]])
    if (is_weighted(plan)) schedule$max_moment <- last(estimates[["table"]][["m"]])
  }
  trial <- subject_trial(plan, schedule, estimates, snapshots, previous)
  count <- length(trial$looks$z)
  trial$asked_final[count] <- TRUE
  walk <- list(bounds = recorded_bounds(previous), schedules = list())
  for (k in seq_len(count)) {
    in_force <- simulated_schedule(trial, schedule, k)
    is_new <- k > length(previous[["z"]])
    if (is_new && is.null(in_force)) trial$looks$z[k] <- NaN
    if (is_new) trial <- mend_growth(plan, trial, k, in_force)
    walk <- hold_look(plan, trial, walk, k, in_force %||% schedule)
    if (!is_new || is.nan(trial$looks$z[k])) next
    walk <- unlogged(solve_latest(plan, trial, walk, needs_future(plan)))
    look <- c(take_rows(walk$held, k), bounds_at_look(walk, k))
    decision <- decide(look, look)
    if (stops_trial(plan, look$z, look) || (follow_advice && decision != "continue")) {
      return(list(look = k, decision = decision))
    }
  }
  list(look = count, decision = "not_rejected")
}

# Where the projection is refused, an interim look has no schedule and a final one its own values.
simulated_schedule <- function(trial, schedule, k) {
  tryCatch(trial$schedule_at(k), gsbridge_data_error = function(refusal) {
    own <- list(trial$looks$information[k], trial$looks$moment[k])
    if (trial$asked_final[k]) replace(schedule, c("maximum", "max_moment"), own)
  })
}

# Where information does not grow, an interim look is left out and a final one is given a little.
mend_growth <- function(plan, trial, k, schedule) {
  looks <- trial$looks
  before <- looks$information[last(which(!is.nan(looks$z[seq_len(k - 1)])))]
  if (is.nan(looks$z[k]) || !is.null(trial[["correlation"]])) return(trial)
  if (last(has_grown(c(before, looks$information[k])))) return(trial)
  if (held_look(plan, trial, k, schedule)$final) {
    trial$looks$information[k] <- FINAL_LOOK_GROWTH * before
  } else {
    trial$looks$z[k] <- NaN
  }
  trial
}
