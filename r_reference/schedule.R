# The schedule: the maximum information, the planned looks, and the looks still to come.

# A look to come must add this share of information, or it is dropped.
LEAST_PLANNED_GROWTH <- 1.001

# `planned` has the planned looks' `fraction` and `moment_fraction` of the maxima, and their `time`,
# `events` and `subjects` where known; `end` has the last time and events.
make_schedule <- function(plan) {
  usable <- !is.null(plan[["scenarios"]][["design"]][["solve_for"]])
  fields <- if (usable) remembered(list("design", plan), unlogged(design(plan)))
  table <- if (usable) all_design_looks(plan, fields)
  maximum <- plan[["looks"]][["max_information"]] %||% events_maximum(plan) %||%
    last(table[["information"]])
  max_moment <- plan[["looks"]][["max_moment"]]
  if (is.null(max_moment) && is_weighted(plan) && usable) {
    max_moment <- maximum * last(table[["m"]]) / last(table[["v"]])
  }
  planned <- planned_looks(plan, table)
  list(
    design = fields, effect = fields[["effect"]], maximum = maximum, max_moment = max_moment,
    planned = planned, correlation = table[["correlation"]],
    end = list(time = last(planned[["time"]]), events = last(planned[["events"]]))
  )
}

# The design's table leaves out any look after the first to reach the maximum; the schedule may not.
all_design_looks <- function(plan, fields) {
  if (length(fields[["table"]][["look"]]) >= length(planned_values(plan))) {
    return(c(fields[["table"]], list(correlation = fields[["correlation"]])))
  }
  unlogged(size_trial(plan, plan[["scenarios"]][["design"]], bounds_solver(plan)))[["looks"]]
}

events_maximum <- function(plan) {
  events <- plan[["looks"]][["events"]]
  if (!is.null(events) && plan[["statistic"]][["information"]] == "events") {
    last(events) * information_per_event(plan)
  }
}

planned_looks <- function(plan, design_table) {
  looks <- plan[["looks"]]
  information <- design_table[["information"]] %||% planned_values(plan) %||% 1
  moment <- design_table[["m"]] %||% information
  without_nulls(list(
    time = looks[["times"]] %||% design_table[["time"]],
    events = looks[["events"]] %||% design_table[["events"]],
    subjects = design_table[["subjects"]],
    fraction = information / last(information), moment_fraction = moment / last(moment)
  ))
}

check_maximum_known <- function(plan, schedule) {
  needed <- !is.null(plan[["futility"]]) || has_null_rule(plan, "curtailment")
  if (needed && is.null(schedule[["maximum"]])) {
    plan_error(
      "futility and curtailment need the maximum information; add looks.max_information or a ",
      "design scenario"
    )
  }
}

check_looks_planned <- function(plan) {
  if (has_null_rule(plan, "wang_tsiatis") && is.null(planned_values(plan))) {
    plan_error("classical bounds need planned looks; add looks.events, times or fractions")
  }
}

has_null_rule <- function(plan, kind) {
  kind %in% c(plan[["efficacy"]][["kind"]], plan[["safety"]][["kind"]])
}

planned_values <- function(plan) {
  looks <- plan[["looks"]]
  looks[["times"]] %||% looks[["events"]] %||% looks[["fractions"]]
}

# Planned looks with their information and moment on the scale of the maxima.
at_maxima <- function(planned, schedule) {
  planned$information <- planned$fraction * schedule$maximum
  if (knows_end_values(schedule)) planned$moment <- planned$moment_fraction * schedule$max_moment
  planned[setdiff(names(planned), c("fraction", "moment_fraction"))]
}

# The planned looks with their bounds, or NULL unless the maximum information is fixed.
planned_table <- function(plan, schedule) {
  if (is.null(schedule[["maximum"]]) || plan[["looks"]][["projected_maximum"]]) return(NULL)
  looks <- at_maxima(schedule$planned, schedule)
  looks$number <- seq_along(looks$information)
  looks <- place_looks(plan, schedule, looks, final = looks$number == length(looks$number))
  kept <- seq_len(match(TRUE, looks$final))
  looks <- take_rows(looks, kept)
  correlation <- schedule[["correlation"]][kept, kept, drop = FALSE]
  sequence <- make_sequence(plan, schedule, looks, correlation)
  label_bounds(plan, sequence, "planned")
  bounds <- schedule[["design"]][["table"]]
  if (!isTRUE(all.equal(bounds[["information"]], looks$information, tolerance = REACH_TOLERANCE))) {
    bounds <- solve_bounds(plan, sequence)
  }
  c(bound_columns(plan, sequence, bounds), calendar_columns(looks))
}

calendar_columns <- function(looks) looks[intersect(c("time", "events", "subjects"), names(looks))]
