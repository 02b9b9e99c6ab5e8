# The operation `design`: the size of a trial, its looks and its operating characteristics.

# Rounding up ignores an excess below this.
ROUNDING_SLACK <- 1e-3

design <- function(plan) {
  scenario <- plan[["scenarios"]][["design"]]
  if (is.null(scenario[["solve_for"]])) {
    plan_error("the plan needs a scenario named design with ", scenario[["lacks"]] %||% "an effect")
  }
  solver <- bounds_solver(plan)
  sized <- size_trial(plan, scenario, solver)
  # The last solution is logged, so that its notes reach the user.
  trial <- assess_trial(plan, sized[["scenario"]], sized[["looks"]], function(sequence) {
    solve_bounds(plan, sequence)
  })
  table <- design_table(plan, trial)
  fields <- c(
    list(table = table),
    design_summary(plan, trial, sized[["looks"]]),
    expected_at_stop(table),
    unlogged(rounded_design(plan, sized, solver))
  )
  label_design(plan, trial)
  without_nulls(fields)
}

# The design's scenario with the subjects and accrual length that were found.
sized_scenario <- function(plan, design_fields) {
  scenario <- plan[["scenarios"]][["design"]]
  scenario[["accrual"]][["subjects"]] <- design_fields[["subjects"]]
  scenario[["accrual"]][["duration"]] <- design_fields[["accrual_duration"]]
  scenario
}

design_table <- function(plan, trial) {
  sequence <- trial[["sequence"]]
  looks <- trial[["looks"]]
  shown <- c("time", "subjects", "events", "events_treatment", "events_control")
  if (reports_moments(plan, trial[["scenario"]])) shown <- c(shown, "v", "m")
  null_exits <- exit_probabilities(sequence, trial[["bounds"]], 0 * trial[["mean"]])
  reasons <- c("efficacy", "futility", "safety")
  c(
    bound_columns(plan, sequence, trial[["bounds"]]),
    looks[intersect(shown, names(looks))],
    list(mean = trial[["mean"]]),
    with_suffix(trial[["exits"]][reasons], "_probability"),
    with_suffix(c(null_exits[reasons], null_looks(plan, trial[["scenario"]], looks)), "_null")
  )
}

with_suffix <- function(values, suffix) setNames(values, paste0(names(values), suffix))

# The time, subjects and events of the looks when the null hypothesis holds.
null_looks <- function(plan, scenario, looks) {
  events <- looks[["events"]]
  if (!scenario[["timed"]]) return(list(events = events))
  scenario <- null_scenario(plan, scenario)
  times <- NULL
  if (is.null(plan[["looks"]][["times"]])) {
    times <- catch_refusal(times_of_events(plan, scenario, events))
    if (!is.numeric(times)) {
      add_note("The events are never reached under the null, so the looks keep their times.")
    }
  }
  if (!is.numeric(times)) {
    times <- looks[["time"]]
    events <- expected_events(plan, scenario, times)
  }
  list(time = times, subjects = expected_entrants(scenario, times), events = events)
}

# `planned` has every look, including any that a given maximum information drops.
design_summary <- function(plan, trial, planned) {
  scenario <- trial[["scenario"]]
  looks <- trial[["looks"]]
  drift <- last(trial[["mean"]])
  if (isFALSE(last(planned[["averaged"]]))) {
    add_note("One arm's hazard is 0 for a while, so the effect is the one-step hazard ratio.")
  }
  timing <- if (scenario[["timed"]]) {
    design_timing(plan, scenario, last(looks[["time"]]), last(planned[["time"]]))
  }
  c(timing, list(
    method = scenario[["method"]],
    solved_for = scenario[["solve_for"]],
    power = trial[["power"]],
    drift = drift,
    futility_drift = trial[["bounds"]][["drift"]],
    inflation_factor = inflation_factor(plan, drift, trial[["power"]]),
    effect = last(planned[["effect"]]),
    events = last(looks[["events"]]),
    correlation = looks[["correlation"]],
    spending_curve = spending_curve(plan, trial[["sequence"]][["spending_time"]][1])
  ))
}

design_timing <- function(plan, scenario, end, planned_end) {
  accrual <- scenario[["accrual"]]
  if (end < accrual[["duration"]] * (1 - 1e-9)) {
    add_note("The last look falls before accrual ends, so not every subject would be enrolled.")
  }
  time <- seq(0, planned_end, length.out = COURSE_POINTS)
  list(
    subjects = accrual[["subjects"]],
    accrual_duration = accrual[["duration"]],
    study_duration = end,
    course = list(
      time = time,
      subjects = expected_entrants(scenario, time),
      events = expected_events(plan, scenario, time)
    )
  )
}

inflation_factor <- function(plan, drift, power) {
  error <- plan[["efficacy"]][["error"]]
  if (power > 1.001 * error && power < 0.9999) (drift / (qnorm(power) - qnorm(error)))^2
}

# Duration, subjects and events, averaged over the look at which the trial stops.
expected_at_stop <- function(table) {
  columns <- c(duration = "time", subjects = "subjects", events = "events")
  names(columns) <- paste0("expected_", names(columns))
  columns <- columns[columns %in% names(table)]
  average <- function(exit_suffix, suffix) {
    stops <- Reduce(`+`, table[paste0(c("efficacy", "futility", "safety"), exit_suffix)])
    stops[length(stops)] <- 1 - sum(stops[-length(stops)])
    with_suffix(lapply(columns, function(name) sum(stops * table[[paste0(name, suffix)]])), suffix)
  }
  c(average("_probability", ""), average("_null", "_null"))
}

# The design in whole numbers, with its own power.
rounded_design <- function(plan, sized, solver) {
  scenario <- sized[["scenario"]]
  subjects <- NULL
  if (scenario[["timed"]]) {
    subjects <- scenario[["accrual"]][["subjects"]]
    if (!scenario[["subjects_given"]]) subjects <- round_up(subjects, allocation_block(plan))
    scenario[["accrual"]][["subjects"]] <- subjects
  }
  trial <- assess_trial(plan, scenario, rounded_looks(plan, scenario, sized[["looks"]]), solver)
  looks <- trial[["looks"]]
  list(
    rounded = c(
      list(look = trial[["sequence"]][["number"]]),
      looks[intersect(c("time", "subjects", "events", "information"), names(looks))],
      trial[["bounds"]][c("efficacy", "futility", "safety")]
    ),
    rounded_subjects = subjects,
    rounded_power = trial[["power"]]
  )
}

round_up <- function(values, block = 1) block * pmax(ceiling((values - ROUNDING_SLACK) / block), 1)

# The fewest subjects that can be split exactly in the planned ratio, if that is k:1 or 1:k.
allocation_block <- function(plan) {
  ratio <- max(plan[["allocation"]], 1 / plan[["allocation"]])
  if (abs(ratio - round(ratio)) < 1e-9) 1 + round(ratio) else 1
}

rounded_looks <- function(plan, scenario, looks) {
  planned <- plan[["looks"]]
  if (!is.null(planned[["events"]]) || (is.null(planned[["times"]]) && counts_events(plan))) {
    # Looks that round to the same count are kept apart.
    order <- seq_along(looks[["events"]])
    events <- cummax(round_up(looks[["events"]]) - order) + order
    rounded <- catch_refusal(looks_at_events(plan, scenario, events))
    if (!inherits(rounded, "error")) return(rounded)
  }
  looks_at_times(plan, scenario, looks[["time"]])
}

label_design <- function(plan, trial) {
  label_bounds(plan, trial[["sequence"]], "table")
  exits <- outer(c("efficacy", "futility", "safety"), c("_probability", "_null"), paste0)
  probabilities <- c(paste0("table.", exits), "power", "rounded_power")
  set_source(probabilities, crossing_source(trial[["sequence"]]))
  if (trial[["scenario"]][["timed"]]) {
    counts <- c("time", "events", "events_treatment", "events_control")
    set_source(c(paste0("table.", counts), "course.events"), events_source(trial[["scenario"]]))
  }
}
