# The schedule: the maximum information, the planned looks, and the looks still to come.

# A look to come must add this share of information, or it is dropped.
LEAST_PLANNED_GROWTH <- 1.001

# `planned` has the planned looks' `fraction` and `moment_fraction` of the maxima, and their `time`,
# `events` and `subjects` where known; `end` has the last time and events.
make_schedule <- function(plan) {
  usable <- !is.null(plan[["scenarios"]][["design"]][["solve_for"]])
  fields <- if (usable) remembered(list("design", plan), unlogged(design(plan)))
  table <- fields[["table"]]
  maximum <- plan[["looks"]][["max_information"]] %||% events_maximum(plan) %||%
    last(table[["information"]])
  max_moment <- plan[["looks"]][["max_moment"]]
  if (is.null(max_moment) && is_weighted(plan) && usable) {
    max_moment <- maximum * last(table[["m"]]) / last(table[["v"]])
  }
  planned <- planned_looks(plan, table)
  list(
    design = fields, effect = fields[["effect"]], maximum = maximum, max_moment = max_moment,
    planned = planned, end = list(time = last(planned[["time"]]), events = last(planned[["events"]]))
  )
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
  planned <- without_nulls(list(
    time = looks[["times"]] %||% design_table[["time"]],
    events = looks[["events"]] %||% design_table[["events"]],
    subjects = design_table[["subjects"]],
    fraction = information / last(information), moment_fraction = moment / last(moment)
  ))
  take_rows(planned, seq_along(information))
}

check_maximum_known <- function(plan, schedule) {
  kinds <- c(plan[["efficacy"]][["kind"]], plan[["safety"]][["kind"]])
  if (is.null(schedule[["maximum"]]) && (!is.null(plan[["futility"]]) || "curtailment" %in% kinds)) {
    plan_error(
      "futility and curtailment need the maximum information; add looks.max_information or a ",
      "design scenario"
    )
  }
}

check_looks_planned <- function(plan) {
  kinds <- c(plan[["efficacy"]][["kind"]], plan[["safety"]][["kind"]])
  if ("wang_tsiatis" %in% kinds && is.null(planned_values(plan))) {
    plan_error("classical bounds take their shape from the planned looks; add looks.events, times or fractions")
  }
}

planned_values <- function(plan) {
  looks <- plan[["looks"]]
  looks[["times"]] %||% looks[["events"]] %||% looks[["fractions"]]
}

# Planned looks with their information and moment on the scale of the maxima.
at_maxima <- function(planned, schedule) {
  planned$information <- planned$fraction * schedule$maximum
  planned[["moment"]] <- if (knows_end_values(schedule)) planned$moment_fraction * schedule$max_moment
  planned[setdiff(names(planned), c("fraction", "moment_fraction"))]
}

# The planned looks with their bounds, or NULL unless the maximum information is fixed.
planned_table <- function(plan, schedule) {
  if (is.null(schedule[["maximum"]]) || plan[["looks"]][["projected_maximum"]]) return(NULL)
  table <- schedule[["design"]][["table"]]
  looks <- at_maxima(schedule$planned, schedule)
  looks$number <- seq_along(looks$information)
  looks <- place_looks(plan, schedule, looks, final = looks$number == length(looks$number))
  kept <- seq_len(match(TRUE, looks$final))
  looks <- take_rows(looks, kept)
  correlation <- schedule[["design"]][["correlation"]][kept, kept, drop = FALSE]
  sequence <- make_sequence(plan, schedule, looks, correlation)
  label_bounds(plan, sequence, "planned")
  own_design <- isTRUE(abs(last(table[["information"]]) / schedule$maximum - 1) <= REACH_TOLERANCE)
  bounds <- if (own_design) table else solve_bounds(plan, sequence)
  c(bound_columns(plan, sequence, bounds), calendar_columns(looks))
}

calendar_columns <- function(looks) looks[intersect(c("time", "events", "subjects"), names(looks))]
