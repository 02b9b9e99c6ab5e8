# The looks still to come after an interim look.

# Returns `looks`, and `refit` if their information was projected from the subject rows.
looks_to_come <- function(plan, schedule, look, snapshot = NULL) {
  if (look$final || is.null(schedule[["maximum"]])) return(NULL)
  looks <- at_maxima(remaining_looks(plan, schedule, look), schedule)
  refit <- NULL
  if (!is.null(snapshot) && projects_information(plan, schedule)) {
    refit <- refit_scenario(plan, schedule, snapshot)
    looks <- project_information(schedule, refit, look, looks[["time"]])
  }
  looks <- take_rows(looks, spaced_looks(looks$information, look$information, schedule$maximum))
  count <- length(looks$information)
  if (schedule$maximum < (1 + 1e-6) * look$information) {
    # The maxima have been overrun, so they no longer say where the trial will end.
    looks$information <- look$information / look$spending_time
    looks[["moment"]] <- NULL
  }
  if (is.null(looks[["moment"]]) && !is.null(look[["moment"]])) {
    looks$moment <- look[["moment"]] * looks$information / look$information
  }
  if (isTRUE(schedule[["own_spending_time"]])) {
    gained <- (looks$information - look$information) / (last(looks$information) - look$information)
    looks$spending_time <- look$spending_time + (1 - look$spending_time) * gained
  }
  looks <- place_looks(plan, schedule, looks, final = seq_len(count) == count)
  looks <- take_rows(looks, !looks$final | seq_len(count) == count)
  looks$number <- look$number + seq_along(looks$final)
  list(looks = looks, refit = refit)
}

# The planned looks after `look`'s own that it has not overtaken. The last always stays.
remaining_looks <- function(plan, schedule, look) {
  planned <- schedule$planned
  scale <- placing_scale(plan, look)
  count <- length(planned$fraction)
  k <- look$number
  if (k < count && plan[["looks"]][["future"]] == "proportional") {
    planned <- spread_looks(planned, scale, k, look[[scale]])
  }
  beyond <- seq_len(count) > k & !reaches(look[[scale]], planned[[scale]])
  take_rows(planned, beyond | seq_len(count) == count)
}

placing_scale <- function(plan, look) {
  if (is.null(look[["time"]])) return("fraction")
  if (!is.null(plan[["looks"]][["times"]])) return("time")
  if (!is.null(plan[["looks"]][["events"]])) "events" else "fraction"
}

# Moves the looks after the k-th so that they divide what is left as they did in the plan.
spread_looks <- function(planned, scale, k, reached) {
  p <- planned[[scale]]
  later <- seq_along(p) > k & seq_along(p) < length(p)
  moved <- reached + (last(p) - reached) * (p[later] - p[k]) / (last(p) - p[k])
  lapply(planned, function(column) {
    replace(column, later, approx(c(0, p), c(0, column), moved, rule = 2, ties = max)$y)
  })
}

spaced_looks <- function(information, reached, maximum) {
  kept <- seq_along(information) == length(information)
  for (j in which(!kept & information <= maximum / LEAST_PLANNED_GROWTH)) {
    kept[j] <- information[j] >= LEAST_PLANNED_GROWTH * reached
    if (kept[j]) reached <- information[j]
  }
  kept
}

projects_information <- function(plan, schedule) {
  !is.null(plan[["looks"]][["times"]]) && !is.null(schedule[["design"]][["table"]][["time"]]) &&
    !is_restricted_mean(plan)
}

# The design's scenario with hazards fitted to the data, and the size at which it reaches I_max.
refit_scenario <- function(plan, schedule, snapshot) {
  scenario <- sized_scenario(plan, schedule$design)
  multipliers <- fitted_multipliers(scenario, snapshot)
  fitted <- fitted_scenario(scenario, multipliers)
  expected_at <- function(times) unlogged(expected_looks(plan, fitted, times))
  growth <- schedule$maximum / expected_at(schedule$end$time)[["information"]]
  list(
    expected_at = expected_at, growth = growth, multipliers = unname(multipliers),
    subjects = growth * scenario[["accrual"]][["subjects"]]
  )
}

project_information <- function(schedule, refit, look, times) {
  expected <- refit$expected_at(times)
  scaled <- lapply(expected[c("events", "subjects", "information")], `*`, refit$growth)
  looks <- c(list(time = times), scaled)
  if (knows_end_values(schedule)) {
    looks$moment <- expected[["m"]] * schedule$max_moment / last(expected[["m"]])
  }
  if (looks$information[1] <= look$information) {
    now <- refit$expected_at(look$time)[["information"]]
    share <- (expected[["information"]] - now) / (last(expected[["information"]]) - now)
    looks$information <- look$information + (schedule$maximum - look$information) * share
    add_note(
      "The information projected for the next look is not above that of look ", look$number,
      ", so the looks to come share out what is left of the maximum."
    )
  }
  looks$information[length(times)] <- schedule$maximum
  looks
}
