# The difference in Kaplan-Meier restricted mean survival time.

# Times within this share of tau are equal.
TAU_TOLERANCE <- 1e-9

rmst_look <- function(plan, snapshot, quick) {
  tau <- plan[["statistic"]][["tau"]]
  arms <- snapshot_arms(snapshot)
  check_tau_reached(arms, tau, snapshot[["calendar"]])
  if (!quick) label_restricted_means("survival::survfit")
  compare_restricted_means(plan, snapshot, lapply(arms, kaplan_meier_mean, tau, quick))
}

check_tau_reached <- function(arms, tau, calendar) {
  usable <- min(vapply(arms, longest_usable_tau, 0))
  if (usable < tau * (1 - TAU_TOLERANCE)) {
    data_error(
      "statistic.tau = ", tau, " is beyond an arm's longest follow-up at the look at time ",
      signif(calendar, 6), "; the largest usable tau is ", signif(usable, 10)
    )
  }
}

# A curve that has reached 0 is known for ever.
longest_usable_tau <- function(arm) {
  if (!length(arm[["time"]])) return(0)
  longest <- max(arm[["time"]])
  if (all(arm[["event"]][arm[["time"]] == longest])) Inf else longest
}

kaplan_meier_mean <- function(arm, tau, quick) {
  sets <- risk_sets(arm[["time"]], arm[["event"]], quick)
  survivors <- sets[["at_risk"]] - sets[["events"]]
  area <- areas_to_tau(sets[["time"]], cumprod(survivors / sets[["at_risk"]]), tau)
  per_event <- ifelse(survivors > 0, area / survivors, 0)
  influence <- record_influence(sets, per_event, arm[["time"]], arm[["event"]])
  first <- sets[["time"]][1]
  fit <- list(mean = min(first, tau) + area[1], variance = sum(influence^2), influence = influence)
  # survfit refuses a tau before the first time, where the mean is tau itself.
  if (!quick && first < tau) {
    table <- summary(fit_curve(arm[["time"]], arm[["event"]]), rmean = tau)[["table"]]
    fit[c("mean", "variance")] <- list(table[["rmean"]], table[["se(rmean)"]]^2)
  }
  fit
}

# One look from each arm's `mean`, `variance` and subjects' `influence`.
compare_restricted_means <- function(plan, snapshot, fits) {
  treatment <- fits[["treatment"]]
  control <- fits[["control"]]
  influence <- numeric(length(snapshot[["rows"]]))
  influence[snapshot[["treated"]]] <- treatment[["influence"]]
  influence[!snapshot[["treated"]]] <- -control[["influence"]]
  variance <- treatment[["variance"]] + control[["variance"]]
  # Subjects who are all alike leave only rounding error.
  if (sqrt(variance) < 1e-13 * plan[["statistic"]][["tau"]]) variance <- 0
  c(wald_look(plan, treatment[["mean"]] - control[["mean"]], variance), list(
    rmst_treatment = treatment[["mean"]],
    rmst_control = control[["mean"]],
    rmst_se_treatment = sqrt(treatment[["variance"]]),
    rmst_se_control = sqrt(control[["variance"]]),
    influence = influence
  ))
}

label_restricted_means <- function(variance_source) {
  set_source(c("table.estimate", "arms.rmst_treatment", "arms.rmst_control"), "survival::survfit")
  set_source(paste0("table.", c("se", "z", "information")), variance_source)
  set_source(c("arms.rmst_se_treatment", "arms.rmst_se_control"), variance_source)
}

# The correlation between looks, matching subjects by row. An undefined look stands alone.
influence_correlation <- function(snapshots, looks) {
  defined <- which(!is.na(look_column(looks, "z")))
  correlation <- diag(length(looks))
  if (length(defined) < 2) return(correlation)
  subjects <- max(unlist(lapply(snapshots, `[[`, "rows")))
  influence <- vapply(defined, function(k) {
    replace(numeric(subjects), snapshots[[k]][["rows"]], looks[[k]][["influence"]])
  }, numeric(subjects))
  covariance <- crossprod(influence)
  correlation[defined, defined] <- pmin(covariance / tcrossprod(sqrt(diag(covariance))), 1)
  diag(correlation) <- 1
  correlation
}
