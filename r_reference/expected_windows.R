# The asymptotic covariance of restricted means between looks (Xia, Murray and Tayob, 2019,
# Appendix C). The ordinary restricted mean is the case of one window.
#
# Integrals use the midpoint rule on cells that repeat with the window spacing, so a function of
# time on study is a matrix with a row per cell and a column per period.

CELLS_PER_TAU <- 100
MAX_PERIODS <- 20000

expected_restricted_means <- function(plan, scenario, times, horizon) {
  check_looks_reach_tau(plan, scenario, times[1])
  coarse <- expected_window_difference(plan, scenario, times, horizon, refinement = 1)
  fine <- expected_window_difference(plan, scenario, times, horizon, refinement = 2)
  # Richardson's extrapolation removes the midpoint rule's leading error.
  limit <- Map(function(coarse, fine) (4 * fine - coarse) / 3, coarse, fine)
  variance <- diag(limit[["covariance"]])
  correlation <- pmin(ratio_or_zero(limit[["covariance"]], tcrossprod(sqrt(variance))), 1)
  diag(correlation) <- 1
  c(expected_wald(plan, limit[["mean"]], variance), list(correlation = correlation))
}

# The first calendar time at which someone has been followed for tau.
earliest_look <- function(plan, scenario) {
  first_entry(scenario[["accrual"]]) + (plan[["statistic"]][["tau"]] %||% 0)
}

check_looks_reach_tau <- function(plan, scenario, first) {
  if (first < earliest_look(plan, scenario) * (1 - TAU_TOLERANCE)) {
    plan_error(
      "the first look falls at time ", signif(first, 6), ", before anyone has been followed for ",
      "statistic.tau = ", plan[["statistic"]][["tau"]], "; look later, or shorten tau"
    )
  }
}

expected_window_difference <- function(plan, scenario, times, horizon, refinement) {
  cells <- window_cells(plan, scenario, times, refinement)
  arms <- sapply(ARM_NAMES, simplify = FALSE, function(name) {
    flow <- arm_flow(scenario, name, as.vector(cells[["time"]]), horizon)
    size <- arm_shares(plan)[[name]] * scenario[["accrual"]][["subjects"]]
    looks <- lapply(times, function(time) window_look(cells, flow, scenario[["accrual"]], time))
    covariance <- diag(length(looks))
    for (l in seq_along(looks)) {
      for (k in seq_len(l)) {
        covariance[k, l] <- covariance[l, k] <-
          window_covariance(cells, flow, looks[[k]], looks[[l]]) / size
      }
    }
    list(mean = look_column(looks, "mean"), covariance = covariance)
  })
  list(
    mean = arms[["treatment"]][["mean"]] - arms[["control"]][["mean"]],
    covariance = arms[["treatment"]][["covariance"]] + arms[["control"]][["covariance"]]
  )
}

# Cells with an edge at every window end, hazard knot and change in the share entered.
window_cells <- function(plan, scenario, times, refinement) {
  tau <- plan[["statistic"]][["tau"]]
  period <- min(plan[["statistic"]][["spacing"]] %||% Inf, max(times, tau))
  periods <- ceiling(max(times) / period)
  if (periods > MAX_PERIODS) {
    plan_error("statistic.spacing gives over ", MAX_PERIODS, " windows a subject; widen it")
  }
  entries <- accrual_knots(scenario[["accrual"]])
  knots <- c(tau, step_knots(scenario_steps(scenario)), outer(times, entries, "-"))
  knots <- knots[knots > 0 & knots <= max(times, tau)] %% period
  covered <- min(period, tau)
  edges <- sort(c(0, knots[knots < covered], covered))
  edges <- edges[c(TRUE, diff(edges) > 1e-12 * max(times))]
  per_time <- min(max(CELLS_PER_TAU / tau, 25 * fastest_rate(scenario)), 1e5 / periods / covered)
  # The margin keeps rounding error from changing the number of cells.
  counts <- refinement * ceiling(diff(edges) * per_time * (1 - 1e-9))
  width <- rep(diff(edges) / counts, counts)
  time <- outer(cumsum(width) - width / 2, period * (seq_len(periods) - 1), "+")
  list(time = time, width = rep(width, periods), in_window = which(time < tau))
}

# Sums over the periods up to each one, or from each one on.
sum_periods <- function(values, cells, onward = FALSE) {
  dim(values) <- dim(cells[["time"]])
  order <- seq_len(ncol(values))
  if (onward) order <- rev(order)
  for (i in seq_along(order)[-1]) values[, order[i]] <- values[, order[i]] + values[, order[i - 1]]
  as.vector(values)
}

# The integral from 0 to the middle of each cell.
midpoint_integral <- function(values, width) cumsum(values * width) - values * width / 2

# One look's estimand, and the functions a, b and r of its influence. Nothing is divided by the
# share entered, so covariances are per subject of the whole arm.
window_look <- function(cells, flow, accrual, calendar) {
  entered <- share_entered(accrual, calendar - as.vector(cells[["time"]]))
  window <- cells[["in_window"]]
  width <- cells[["width"]][window]
  pooled <- function(values) sum_periods(values * entered, cells, onward = TRUE)[window]
  at_risk <- pooled(flow[["present"]])
  hazard <- ratio_or_zero(pooled(flow[["failing"]]), at_risk)
  survival <- exp(-midpoint_integral(hazard, width))
  per_event <- ratio_or_zero(rev(midpoint_integral(rev(survival), rev(width))), at_risk)
  spread <- function(values) sum_periods(replace(0 * entered, window, values), cells)
  a <- spread(per_event)
  b <- spread(hazard * per_event)
  list(
    calendar = calendar, entered = entered, mean = sum(survival * width), a = a, b = b,
    # r times the chance of being present, which needs no division by that chance.
    r_present = b * flow[["present"]] - a * flow[["failing"]]
  )
}

# The double integrals reduce to running integrals, since the later look is limited by its own
# entry only where its time on study exceeds the earlier look's by the time between them.
window_covariance <- function(cells, flow, early, late) {
  width <- cells[["width"]]
  time <- as.vector(cells[["time"]])
  switch_time <- time - (late[["calendar"]] - early[["calendar"]])
  b_entered <- early[["b"]] * early[["entered"]]
  before <- late[["entered"]] * cell_integral(cells, early[["b"]], switch_time) +
    midpoint_integral(b_entered, width) - cell_integral(cells, b_entered, switch_time)
  after <- early[["entered"]] * midpoint_integral(late[["b"]], width)
  sum(width * (
    early[["a"]] * late[["a"]] * flow[["failing"]] * early[["entered"]] +
      late[["r_present"]] * before + early[["r_present"]] * after
  ))
}

# The integral from 0 to any times, of values that are 0 between cells.
cell_integral <- function(cells, values, until) {
  width <- cells[["width"]]
  starts <- as.vector(cells[["time"]]) - width / 2
  cell <- pmax(findInterval(until, starts), 1)
  inside <- pmin(pmax(until - starts[cell], 0), width[cell])
  cumsum(c(0, values * width))[cell] + values[cell] * inside
}
