# The data as they were known at each cut-off.

CUT_TOLERANCE <- 1e-12
NEAR_TIE <- sqrt(.Machine$double.eps)

# One snapshot per cut. Its times are in the plan's unit, `rows` indexes `data`, and `time` is
# `follow_up` with near ties merged.
take_snapshots <- function(plan, data, cuts) {
  lapply(seq_along(cuts[["time"]]), function(k) {
    target <- cuts[["events"]][k]
    by_events <- !is.null(target) && !is.na(target)
    cut <- if (by_events) time_of_nth_event(data, target) else cuts[["time"]][k]
    take_snapshot(plan, data, cut, isTRUE(cuts[["inclusive"]][k] == 1), by_events)
  })
}

# Calendar times of the events, in order.
event_dates <- function(data) {
  exit <- data[["entry"]] + data[["time"]]
  sort.int(exit[data[["event"]] == 1 & is.finite(exit)], method = "quick")
}

time_of_nth_event <- function(data, n) {
  dates <- event_dates(data)
  if (length(dates) < n) {
    data_error(
      "cannot cut at event ", format(n, scientific = FALSE), ": the data hold only ",
      length(dates), " events; ask for fewer, or give a cut-off"
    )
  }
  dates[n]
}

take_snapshot <- function(plan, data, cut, inclusive = FALSE, by_events = FALSE) {
  entry <- data[["entry"]]
  time <- data[["time"]]
  exit <- entry + time
  exact <- compares_exactly(plan)
  slack <- if (exact || is.infinite(cut)) 0 else CUT_TOLERANCE * max(abs(cut), abs(entry))

  # Rounding in `cut - entry` must not lose the very event that sets the cut.
  finished <- if (exact && !by_events) time <= cut - entry else exit <= cut + slack
  event <- finished & data[["event"]] == 1
  entered <- if (inclusive) entry <= cut + slack else entry < cut - slack
  rows <- which(entered | (by_events & event))

  follow_up <- pmax(cut - entry, 0)
  follow_up[finished] <- time[finished]
  follow_up <- (follow_up[rows] + data[["extra_time"]]) / data[["scale"]]
  if (any(is.infinite(follow_up))) {
    data_error("some subjects are still in follow-up, so the analysis needs a cut-off; give one")
  }
  list(
    calendar = (if (is.finite(cut)) cut else max(exit)) / data[["scale"]],
    rows = rows,
    entry = entry[rows] / data[["scale"]],
    follow_up = follow_up,
    time = if (exact) follow_up else merge_runs(follow_up, NEAR_TIE * mean(unique(follow_up))),
    event = event[rows],
    treated = data[["treated"]][rows] == 1,
    stratum = data[["stratum"]][rows],
    at_risk = !event[rows] & exit[rows] >= cut - slack
  )
}

compares_exactly <- function(plan) plan[["statistic"]][["convention"]] == "pwrgsd"

# Replaces each run of values no more than `gap` apart by its smallest.
merge_runs <- function(values, gap) {
  if (!length(values)) return(values)
  sorted <- sort.int(values, method = "quick")
  firsts <- sorted[c(TRUE, diff(sorted) > gap)]
  firsts[findInterval(values, firsts)]
}

# The subjects of a snapshot for whom `keep` is true.
subset_snapshot <- function(snapshot, keep) {
  columns <- setdiff(names(snapshot), "calendar")
  snapshot[columns] <- take_rows(snapshot[columns], keep)
  snapshot
}

snapshot_arms <- function(snapshot) {
  list(
    treatment = subset_snapshot(snapshot, snapshot[["treated"]]),
    control = subset_snapshot(snapshot, !snapshot[["treated"]])
  )
}
