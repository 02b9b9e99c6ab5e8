# The restricted mean over repeated follow-up windows (Xia, Murray and Tayob, 2019).

# survfit returns influence values as a matrix of subjects by times.
MAX_INFLUENCE_CELLS <- 4e6
MAX_WINDOW_RECORDS <- 5e7

windowed_rmst_look <- function(plan, snapshot, quick) {
  statistic <- plan[["statistic"]]
  tau <- statistic[["tau"]]
  arms <- snapshot_arms(snapshot)
  check_windows_usable(arms, tau, snapshot[["calendar"]])
  records <- lapply(arms, window_records, statistic)
  cells <- vapply(records, function(arm) max(arm[["subject"]]) * length(unique(arm[["time"]])), 0)
  by_survfit <- !quick && max(cells) <= MAX_INFLUENCE_CELLS
  if (!quick) {
    note_short_windows(records, tau, snapshot[["calendar"]])
    label_restricted_means(if (by_survfit) "survival::survfit" else OWN_CODE)
    set_source("correlation", if (by_survfit) "survival::survfit" else OWN_CODE)
  }
  fits <- lapply(records, function(arm) {
    fit <- if (by_survfit) survfit_window_mean(arm, tau) else direct_window_mean(arm, tau, quick)
    subjects <- length(fit[["influence"]])
    influence <- fit[["influence"]] * sqrt(subjects / (subjects - 1))
    list(mean = fit[["mean"]], variance = sum(influence^2), influence = influence)
  })
  compare_restricted_means(plan, snapshot, fits)
}

check_windows_usable <- function(arms, tau, calendar) {
  look <- paste0("the look at time ", signif(calendar, 6))
  if (tau * (1 - TAU_TOLERANCE) > calendar) {
    data_error("statistic.tau = ", tau, " is beyond ", look, "; use a later cut-off")
  }
  for (name in names(arms)) {
    if (length(arms[[name]][["time"]]) < 2) {
      data_error("the ", name, " arm has fewer than 2 subjects at ", look, "; use a later cut-off")
    }
  }
}

note_short_windows <- function(records, tau, calendar) {
  for (name in names(records)) {
    if (max(records[[name]][["time"]]) < tau * (1 - TAU_TOLERANCE)) {
      add_note(
        "At time ", signif(calendar, 6), " no window in the ", name,
        " arm reaches tau, so its curve is carried flat to tau."
      )
    }
  }
}

# One record for each subject and each window that starts strictly within their follow-up.
window_records <- function(arm, statistic) {
  tau <- statistic[["tau"]]
  slack <- TAU_TOLERANCE * tau
  counts <- pmax(1, ceiling((arm[["follow_up"]] - slack) / statistic[["spacing"]]))
  if (sum(counts) > MAX_WINDOW_RECORDS) {
    data_error(
      "statistic.spacing gives ", signif(sum(counts), 3), " window records in one arm; ",
      "check its time unit, or widen it"
    )
  }
  subject <- rep(seq_along(counts), counts)
  window <- sequence(counts) - 1
  left <- arm[["follow_up"]][subject] - window_starts(window, statistic)
  inside <- left < tau - slack
  list(
    subject = as.numeric(subject),
    window = window,
    time = merge_runs(replace(left, !inside, tau), slack),
    event = arm[["event"]][subject] & inside
  )
}

# Window 0 starts at 0 even when the spacing is infinite.
window_starts <- function(window, statistic) {
  replace(window * statistic[["spacing"]], window == 0, 0)
}

survfit_window_mean <- function(records, tau) {
  if (!any(records[["event"]])) return(direct_window_mean(records, tau, quick = FALSE))
  fit <- survival::survfit(survival::Surv(time, event) ~ 1,
    data = records, cluster = subject, stype = 2, ctype = 1, influence = TRUE, timefix = FALSE
  )
  areas <- fit[["surv"]] * diff(c(fit[["time"]], tau))
  influence <- matrix(fit[["influence.chaz"]], ncol = length(areas)) %*% areas
  list(mean = fit[["time"]][1] + sum(areas), influence = drop(influence))
}

direct_window_mean <- function(records, tau, quick) {
  sets <- risk_sets(records[["time"]], records[["event"]], quick)
  survival <- exp(-cumsum(sets[["events"]] / sets[["at_risk"]]))
  area <- areas_to_tau(sets[["time"]], survival, tau)
  per_event <- area / sets[["at_risk"]]
  influence <- record_influence(sets, per_event, records[["time"]], records[["event"]])
  list(
    mean = sets[["time"]][1] + area[1],
    influence = as.vector(rowsum(influence, records[["subject"]], reorder = FALSE))
  )
}
