# The operation `estimate`: the plan's statistic at each cut-off.

estimate <- function(plan, data, cuts) estimate_snapshots(plan, take_snapshots(plan, data, cuts))

estimate_snapshots <- function(plan, snapshots) {
  looks <- lapply(snapshots, estimate_look, plan = plan)
  estimates <- tabulate_looks(plan, snapshots, looks)
  estimates[["arms"]] <- arms_table(plan, snapshots, looks)
  estimates
}

# One look's values; those that are undefined are absent. `quick` uses no package, for simulation.
estimate_look <- function(plan, snapshot, quick = FALSE) {
  method <- switch(plan[["statistic"]][["name"]],
    logrank = logrank_look,
    hazard_difference = hazard_difference_look,
    rmst = rmst_look,
    windowed_rmst = windowed_rmst_look
  )
  method(plan, snapshot, quick)
}

wald_look <- function(plan, estimate, variance) {
  if (variance == 0) return(list())
  se <- sqrt(variance)
  list(estimate = estimate, se = se, z = to_theta(plan, estimate) / se, information = 1 / variance)
}

is_restricted_mean <- function(plan) plan[["statistic"]][["name"]] %in% c("rmst", "windowed_rmst")

look_column <- function(looks, name, absent = NaN) {
  vapply(looks, function(look) look[[name]] %||% absent, 0)
}

look_columns <- function(looks, names) sapply(names, look_column, looks = looks, simplify = FALSE)

# The total of a per-subject value at each look.
snapshot_totals <- function(snapshots, name) vapply(snapshots, function(x) sum(x[[name]]), 0)

snapshot_sizes <- function(snapshots) vapply(snapshots, function(x) length(x[["rows"]]), 0)

tabulate_looks <- function(plan, snapshots, looks) {
  sums <- if (plan[["statistic"]][["name"]] == "logrank") c("u", "v", "m")
  table <- list(
    look = seq_along(looks),
    time = look_column(snapshots, "calendar"),
    subjects = snapshot_sizes(snapshots),
    events = snapshot_totals(snapshots, "event"),
    information = look_column(looks, "information", absent = 0)
  )
  estimates <- list(table = c(table, look_columns(looks, c("estimate", "se", "z", sums))))
  if (is_restricted_mean(plan)) {
    estimates[["correlation"]] <- influence_correlation(snapshots, looks)
  }
  estimates
}

arms_table <- function(plan, snapshots, looks) {
  table <- list(look = seq_along(looks))
  both <- lapply(snapshots, snapshot_arms)
  for (name in c("treatment", "control")) {
    arm <- lapply(both, `[[`, name)
    events <- snapshot_totals(arm, "event")
    exposure <- snapshot_totals(arm, "follow_up")
    columns <- list(
      subjects = snapshot_sizes(arm),
      events = events,
      at_risk = snapshot_totals(arm, "at_risk"),
      exposure = exposure,
      hazard = ifelse(exposure > 0, events / exposure, NaN)
    )
    table[paste0(names(columns), "_", name)] <- columns
    if (is_restricted_mean(plan)) {
      table <- c(table, look_columns(looks, paste0(c("rmst_", "rmst_se_"), name)))
    }
  }
  table
}
