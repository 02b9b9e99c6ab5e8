# The operation `simulate`: generate trials, cut them at their looks and apply each plan's rule.

DECISION_CODES <- c(efficacy = 1, futility = 2, safety = 3, not_rejected = 4)

simulate <- function(plans, scenario, looks, seed, first, count, bounds, follow_advice,
                     end_values, running, export) {
  horizon <- looks[["horizon"]] %||% last(looks[["times"]])
  past <- running[["cuts"]]
  draw <- function() generate_trial(plans[[1]], scenario, horizon)
  now <- 0
  if (!is.null(running)) {
    latest <- last(take_snapshots(plans[[1]], running[["data"]], past))[[1]]
    draw <- continuation(plans[[1]], scenario, horizon, running[["data"]], latest)
    now <- latest[["calendar"]]
  }
  draw_trial <- function(number) {
    seed_trial(seed, number)
    draw()
  }
  if (isTRUE(export)) return(list(rows = exported_rows(with_seed(0, draw_trial(first)))))

  rules <- lapply(plans, stopping_rule, bounds, isTRUE(follow_advice), end_values, running)
  trials <- with_seed(0, unlogged(lapply(first + seq_len(count) - 1, function(number) {
    data <- draw_trial(number)
    if (is.null(running) && !scenario[["stratified"]]) data[["stratum"]][] <- 0
    run_trial(plans, rules, data, past, trial_cuts(data, looks, now))
  })))
  collect_trials(trials, length(plans))
}

exported_rows <- function(data) {
  data[c("entry", "time")] <- lapply(data[c("entry", "time")], `/`, data[["scale"]])
  data[c("entry", "time", "event", "treated", "stratum")]
}

# Where one trial is cut, and the column of its `final` look. Looks after a missed event target
# repeat the cut at the last event, which in a running trial is never before `now`.
trial_cuts <- function(data, looks, now) {
  targets <- looks[["events"]]
  if (is.null(targets)) {
    time <- looks[["times"]] * data[["scale"]]
    return(list(time = time, by_events = FALSE, final = length(time), short = FALSE))
  }
  dates <- event_dates(data)
  time <- if (length(dates)) dates[pmin(targets, length(dates))] else max(data[["entry"]])
  missed <- which(targets > length(dates))
  list(
    time = pmax(rep_len(time, length(targets)), now * data[["scale"]]),
    by_events = TRUE, final = min(missed, length(targets)), short = length(missed) > 0
  )
}

run_trial <- function(plans, rules, data, past, cuts) {
  cut_for <- function(plan) {
    lapply(cuts[["time"]], function(cut) take_snapshot(plan, data, cut, FALSE, cuts[["by_events"]]))
  }
  snapshots <- lapply(plans, cut_for)
  analyses <- Map(function(plan, rule, own) {
    every <- c(take_snapshots(plan, data, past), own)
    analyse_trial(plan, rule, every, length(own), cuts[["final"]])
  }, plans, rules, snapshots)
  shown <- snapshots[[1]]
  treated_events <- vapply(shown, function(x) sum(x[["event"]] & x[["treated"]]), 0)
  list(
    time = look_column(shown, "calendar"),
    subjects = snapshot_sizes(shown),
    events_treatment = treated_events,
    events_control = snapshot_totals(shown, "event") - treated_events,
    short = as.numeric(cuts[["short"]]),
    analyses = analyses
  )
}

# One plan on one trial, whose last `count` snapshots are the simulated looks.
analyse_trial <- function(plan, rule, snapshots, count, final) {
  looks <- lapply(snapshots, function(snapshot) {
    tryCatch(estimate_look(plan, snapshot, quick = TRUE), gsbridge_data_error = function(e) list())
  })
  estimates <- tabulate_looks(plan, snapshots, looks)
  held <- length(snapshots) - count
  columns <- estimates[["table"]][c("z", "information", "estimate", "se")]
  c(take_rows(columns, held + seq_len(count)), rule(estimates, snapshots, held, final))
}

# A function that gives the column at which a trial ends, and its decision there.
stopping_rule <- function(plan, bounds, follow_advice, end_values, running) {
  schedule <- unlogged(make_schedule(plan))
  if (identical(bounds, "fixed")) {
    table <- running[["projected"]] %||% unlogged(planned_table(plan, schedule))
    if (is.null(table)) plan_error("fixed bounds need the information of the planned looks")
    return(function(estimates, snapshots, held, final) {
      z <- estimates[["table"]][["z"]]
      walk_fixed_bounds(plan, table, z[seq_along(z) > held], final, follow_advice)
    })
  }
  function(estimates, snapshots, held, final) {
    rows <- seq_len(held + final)
    estimates <- list(
      table = take_rows(estimates[["table"]], rows),
      correlation = estimates[["correlation"]][rows, rows, drop = FALSE]
    )
    end <- simulate_walk(plan, schedule, estimates, snapshots[rows],
      follow_advice = follow_advice, end_values = end_values %||% "design",
      previous = running[["table"]]
    )
    list(look = end[["look"]] - held, decision = DECISION_CODES[[end[["decision"]]]])
  }
}

walk_fixed_bounds <- function(plan, table, z, final, follow_advice) {
  bound <- function(name) table[[name]][seq_along(z)]
  crossed <- function(comparison) comparison & !is.na(comparison) & seq_along(z) <= final
  efficacy <- crossed(z >= bound("efficacy"))
  futility <- crossed(z <= bound("futility"))
  safety <- crossed(z <= bound("safety"))
  stops <- efficacy | (safety & (follow_advice || plan[["efficacy"]][["two_sided"]])) |
    (futility & (follow_advice || isTRUE(plan[["futility"]][["binding"]])))
  look <- min(which(stops), final, length(table[["efficacy"]]))
  reasons <- c(efficacy = efficacy[look], safety = safety[look], futility = futility[look])
  list(
    look = look,
    decision = DECISION_CODES[[c(names(which(reasons)), "not_rejected")[1]]],
    crossed = efficacy + 2 * futility + 4 * safety
  )
}

# A row per trial for values per look, and a vector for values per trial.
collect_trials <- function(trials, plan_count) {
  stack <- function(records, names) {
    sapply(names, simplify = FALSE, function(name) {
      values <- lapply(records, `[[`, name)
      if (name %in% c("short", "look", "decision")) unlist(values) else do.call(rbind, values)
    })
  }
  analyses <- lapply(seq_len(plan_count), function(index) {
    records <- lapply(trials, function(trial) trial[["analyses"]][[index]])
    stack(records, names(records[[1]]))
  })
  c(stack(trials, setdiff(names(trials[[1]]), "analyses")), list(analyses = analyses))
}
