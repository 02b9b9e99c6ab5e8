# Finding whichever of subjects, accrual length, study length or events a design leaves open.

# The most subjects or events that a trial may have.
MAX_SEARCH_SIZE <- 2e7
# How far short of the target a size that is refused counts as falling.
REFUSED_GAP <- -20

# The scenario with its size filled in, and its looks.
size_trial <- function(plan, scenario, solver) {
  if (scenario[["solve_for"]] == "power") {
    return(list(scenario = scenario, looks = scenario_looks(plan, scenario)))
  }
  if (is.null(plan[["looks"]][["events"]])) return(size_for_power(plan, scenario, solver))
  scenario <- size_for_events(plan, scenario)
  looks <- looks_at_events(plan, scenario, plan[["looks"]][["events"]], trial_end(plan, scenario))
  list(scenario = scenario, looks = looks)
}

# The scenario with the open quantity set to `size`.
resize <- function(scenario, size) {
  switch(scenario[["solve_for"]],
    subjects = scenario[["accrual"]][["subjects"]] <- size,
    study_duration = scenario[["study_duration"]] <- size,
    accrual_duration = scenario[["accrual"]][c("duration", "subjects")] <-
      list(size, step_integral(scenario[["accrual"]][["rate"]], size))
  )
  scenario
}

# The sizes between which to search.
size_range <- function(plan, scenario) {
  rate <- scenario[["accrual"]][["rate"]]
  switch(scenario[["solve_for"]],
    study_duration = {
      earliest <- earliest_look(plan, scenario)
      c(earliest + scenario[["accrual"]][["duration"]] / 64, earliest + settled_time(scenario))
    },
    accrual_duration = {
      end <- last(plan[["looks"]][["times"]]) %||% scenario[["study_duration"]]
      most <- if (last(rate[["value"]]) > 0) MAX_SEARCH_SIZE else last(step_totals(rate))
      longest <- min(end, step_inverse(rate, most))
      c(min(step_inverse(rate, 2), longest), longest)
    },
    c(1, MAX_SEARCH_SIZE)
  )
}

size_for_events <- function(plan, scenario) {
  target <- last(plan[["looks"]][["events"]])
  events_at <- function(size) {
    sized <- resize(scenario, size)
    expected_events(plan, sized, trial_end(plan, sized))
  }
  range <- size_range(plan, scenario)
  most <- events_at(range[2])
  if (most < target) {
    plan_error(
      "the design never reaches ", target, " events by its end: at most ", signif(most, 6),
      " are expected; lengthen the study, enrol faster or plan fewer events"
    )
  }
  if (scenario[["solve_for"]] == "subjects") return(resize(scenario, target / events_at(1)))
  gap <- function(log_size) events_at(exp(log_size)) / target - 1
  root <- uniroot(gap, log(range) - c(10, 0), f.upper = most / target - 1, tol = 1e-13)
  resize(scenario, exp(root[["root"]]))
}

size_for_power <- function(plan, scenario, solver) {
  target <- scenario[["power"]]
  error <- plan[["efficacy"]][["error"]]
  if (target <= error) {
    plan_error("scenarios.design.power must be above alpha (", error, "), not ", target)
  }
  trial_at <- trial_family(plan, scenario)
  range <- size_range(plan, scenario)
  search <- scan_sizes(drift_by_size(plan, scenario), range, qnorm(target) - qnorm(error))
  if (isTRUE(search[["drift"]] < 1e-6)) refuse_no_benefit(error)

  refusal <- NULL
  gap <- function(size) {
    power <- catch_refusal({
      trial <- trial_at(size)
      assess_trial(plan, trial[["scenario"]], trial[["looks"]], solver, target)[["power"]]
    })
    if (is.numeric(power)) return(power_quantile(power) - qnorm(target))
    refusal <<- power
    REFUSED_GAP
  }
  found <- unlogged(find_size(gap, search[["start"]], search[["limit"]]))
  check_size_found(scenario, found, refusal)
  trial_at(found[["size"]])
}

# The value of `expression`, or the refusal that it raises.
catch_refusal <- function(expression) {
  tryCatch(expression, gsbridge_plan_error = identity, gsbridge_data_error = identity)
}

# A function from the open size to the trial of that size.
trial_family <- function(plan, scenario) {
  times <- NULL
  if (scenario[["solve_for"]] == "subjects") {
    # The looks fall at the same times however many subjects there are.
    times <- scenario_looks(plan, resize(scenario, 1))[["time"]]
  }
  function(size) {
    sized <- resize(scenario, size)
    looks <- switch(scenario[["solve_for"]],
      events = looks_at_events(plan, sized, size * look_fractions(plan)),
      subjects = looks_at_times(plan, sized, times),
      scenario_looks(plan, sized)
    )
    list(scenario = sized, looks = looks)
  }
}

# A function from the open size to the mean of z at the end, which needs no bounds.
drift_by_size <- function(plan, scenario) {
  drift_at <- function(size) {
    sized <- resize(scenario, size)
    looks <- if (!sized[["timed"]]) {
      looks_at_events(plan, sized, size)
    } else {
      looks_at_times(plan, sized, trial_end(plan, sized))
    }
    design_means(plan, sized, looks)(qnorm(scenario[["power"]]))
  }
  if (scenario[["solve_for"]] %in% c("subjects", "events")) {
    unit <- drift_at(1)
    return(function(size) unit * sqrt(size))
  }
  function(size) {
    drift <- catch_refusal(drift_at(size))
    if (is.numeric(drift)) drift else NA
  }
}

# Doubles the size until one look alone would have the power. Power can peak and then fall, so if
# none would, the search is confined to the peak.
scan_sizes <- function(drift_at, range, needed) {
  sizes <- unique(pmin(range[1] * 2^(0:ceiling(log2(range[2] / range[1]))), range[2]))
  drifts <- rep(NA, length(sizes))
  for (i in seq_along(sizes)) {
    drifts[i] <- drift_at(sizes[i])
    if (isTRUE(drifts[i] >= needed)) return(list(start = sizes[max(i - 1, 1)], limit = range[2]))
  }
  if (all(is.na(drifts))) return(list(start = range[2], limit = range[2]))
  best <- max(drifts, na.rm = TRUE)
  peak <- sizes[which(drifts >= best - 1e-9 * abs(best))[1]]
  list(start = max(peak / 2, range[1]), limit = min(2 * peak, range[2]), drift = best)
}

# The first size from `start` at which `gap` rises through 0; failing that, the nearest miss.
find_size <- function(gap, start, limit) {
  gaps <- gap(start)
  steps <- 1.25^c(1:4, 6, 8, 12, 16, 24, 32, 48, 64, 96, 128)
  sizes <- c(start, if (gaps >= 0) start / steps else unique(pmin(start * steps, limit)))
  for (i in seq_along(sizes)[-1]) {
    gaps[i] <- gap(sizes[i])
    if ((gaps[i] >= 0) != (gaps[1] >= 0)) return(root_size(gap, sizes[i - 1:0], gaps[i - 1:0]))
  }
  if (gaps[1] >= 0) return(list(size = last(sizes), gap = last(gaps)))
  best <- which.max(gaps)
  nearest <- list(size = sizes[best], gap = gaps[best])
  if (best == 1 || gaps[best] < last(gaps) + 1e-6) return(nearest)
  peak <- optimize(gap, sizes[best + c(-1, 1)], maximum = TRUE, tol = 1e-3 * sizes[best])
  if (peak[["objective"]] < 0) return(list(size = peak[["maximum"]], gap = peak[["objective"]]))
  root_size(gap, c(sizes[best - 1], peak[["maximum"]]), c(gaps[best - 1], peak[["objective"]]))
}

# The least size between two that is enough; power may jump past its target there.
root_size <- function(gap, sizes, gaps) {
  gaps <- gaps[order(sizes)]
  enough <- list(size = max(sizes), gap = gaps[2])
  settled <- evaluating_once(function(size) {
    value <- gap(size)
    # A gap within rounding of 0 ends the search, since each step may solve the bounds again.
    if (abs(value) < 1e-10) value <- 0
    if (value >= 0 && size < enough[["size"]]) enough <<- list(size = size, gap = value)
    value
  })
  uniroot(settled, sort(sizes), f.lower = gaps[1], f.upper = gaps[2], tol = 1e-10 * min(sizes))
  enough
}

refuse_no_benefit <- function(error) {
  plan_error(
    "the design's effect is null or favours control, so no size gives more power than about ",
    "alpha (", error, "); check the effect, `benefit` and any margin"
  )
}

check_size_found <- function(scenario, found, refusal) {
  if (found[["gap"]] == REFUSED_GAP) plan_error(conditionMessage(refusal))
  open <- gsub("_", " ", scenario[["solve_for"]], fixed = TRUE)
  if (found[["gap"]] > 1e-5) {
    add_note("Even the least ", open, " that can be used gives more power than was asked for.")
  }
  if (found[["gap"]] >= 0) return(invisible())
  power <- pnorm(qnorm(scenario[["power"]]) + found[["gap"]])
  plan_error(
    "no choice of ", open, " gives power ", scenario[["power"]], ": the best that can be reached ",
    "is ", signif(power, 4), ", with ", open, " ", signif(found[["size"]], 4),
    "; lower the target or change the size of the trial in another way"
  )
}
