# The operation `monitor`: from subject rows to a decision.

monitor <- function(plan, data, cuts, previous = NULL, final = FALSE, planned_cuts = FALSE) {
  check_looks_planned(plan)
  schedule <- make_schedule(plan)
  snapshots <- take_snapshots(plan, data, cuts)
  if (isTRUE(planned_cuts)) snapshots <- up_to_final_look(plan, schedule, snapshots, previous)
  estimates <- estimate_snapshots(plan, snapshots)
  estimates$table <- overwrite_rows(estimates[["table"]], previous[["table"]])
  estimates$arms <- overwrite_rows(estimates[["arms"]], previous[["arms"]])
  if (!is.null(estimates[["correlation"]])) check_correlation(estimates[["correlation"]])

  latest <- length(snapshots)
  trial <- subject_trial(plan, schedule, estimates, snapshots, previous[["table"]])
  if (isTRUE(final)) trial$asked_final[latest] <- TRUE
  walk <- walk_looks(plan, trial)
  observed_at <- function(j) observed_effects(plan, take_rows(estimates$table, j), snapshots[[j]])
  fields <- conclusions(plan, walk, previous[["table"]], observed_at)
  fields$table <- utils::modifyList(estimates$table, fields$table)
  if (!is.null(fields[["outlook"]])) {
    fields$outlook <- c(fields$outlook, end_projection(plan, schedule, snapshots[[latest]]))
  }
  c(
    fields, estimates[setdiff(names(estimates), "table")],
    describe_snapshot(plan, data, snapshots[[latest]]),
    list(
      drift = walk[["solved"]][["drift"]], max_information = walk[["sequence"]][["maximum"]],
      planned = planned_table(plan, schedule), course = schedule[["design"]][["course"]],
      spending_curve = spending_curve(plan, first_spending_time(walk))
    )
  )
}

# Cuts that the plan chose, rather than the user, end at the first that is final.
up_to_final_look <- function(plan, schedule, snapshots, previous) {
  for (k in setdiff(seq_len(length(snapshots) - 1), previous[["table"]][["look"]])) {
    so_far <- snapshots[seq_len(k)]
    estimates <- unlogged(estimate_snapshots(plan, so_far))
    trial <- subject_trial(plan, schedule, estimates, so_far)
    if (held_look(plan, trial, k, trial$schedule_at(k))$final) {
      add_note("Look ", k, " is the final look, so the planned looks after it were left out.")
      return(so_far)
    }
  }
  snapshots
}

observed_effects <- function(plan, look, snapshot) {
  effects <- list(unadjusted = c(to_theta(plan, look[["estimate"]]), look[["se"]]))
  if (plan[["statistic"]][["name"]] != "logrank" || is_weighted(plan)) return(effects)
  cox <- unname(cox_log_hazard_ratio(plan, snapshot))
  if (!is.null(cox)) return(c(effects, list(cox = c(to_theta(plan, exp(cox[1])), cox[2]))))
  add_note("There is no Cox hazard ratio, because its likelihood has no finite maximum.")
  effects
}

end_projection <- function(plan, schedule, snapshot) {
  planned <- plan[["looks"]][["times"]] %||% plan[["looks"]][["events"]]
  if (is.null(planned) || !is_projectable(plan[["statistic"]][["weight"]])) return(NULL)
  tryCatch(
    without_nulls(project_end(plan, snapshot, schedule[["design"]])),
    gsbridge_data_error = function(refusal) {
      add_note("The end of the trial is not projected: ", conditionMessage(refusal), ".")
    }
  )
}

is_projectable <- function(weight) {
  !is.null(weight[["plateau"]]) &&
    (weight[["name"]] == "ramp" || (weight[["rho"]] == 0 && weight[["gamma"]] == 1))
}

first_spending_time <- function(walk) (walk[["sequence"]][["spending_time"]] %||% 1)[1]
