# The asymptotic mean and variance of the weighted log-rank score.

expected_logrank <- function(plan, scenario, times, horizon) {
  strata <- scenario[["strata"]]
  groups <- if (scenario[["stratified"]]) lapply(strata, list) else list(strata)
  sums <- lapply(times, function(calendar) {
    grid <- panel_grid(logrank_edges(plan, scenario, calendar))
    Reduce(`+`, lapply(groups, function(group) {
      expected_sums(plan, scenario, group, grid, calendar, horizon)
    }))
  })
  sums <- look_columns(sums, c("u", "v", "m", "log_ratio"))
  # Where only one arm has a hazard the log ratio is infinite, and the one-step value stands in.
  one_step <- plan[["statistic"]][["null_value"]] * exp(sums[["u"]] / sums[["m"]])
  averaged <- is.finite(sums[["log_ratio"]])
  list(
    effect = ifelse(averaged, exp(sums[["log_ratio"]] / sums[["m"]]), one_step),
    averaged = averaged,
    information = sums[["v"]],
    mean = -benefit_sign(plan) * ratio_or_zero(sums[["u"]], sqrt(sums[["v"]])),
    v = sums[["v"]],
    m = sums[["m"]]
  )
}

logrank_edges <- function(plan, scenario, calendar) {
  weight <- plan[["statistic"]][["weight"]]
  edges <- follow_up_edges(scenario, calendar, c(weight[["plateau"]], weight[["steps"]][["at"]]))
  if (is.null(weight)) return(edges)
  # A fractional power of the failures is steep where they begin; of the risk set, where it ends.
  arms <- scenario[ARM_NAMES]
  onset <- min(vapply(arms, function(arm) step_onset(arm[["hazard"]]), 0))
  longest <- calendar - first_entry(scenario[["accrual"]])
  graded <- c(
    if (weight[["gamma"]] %% 1 != 0 && onset < calendar) {
      graded_edges(onset, min(edges[edges > onset]))
    },
    if (weight[["name"]] == "tarone_ware" && longest > 0) {
      graded_edges(longest, max(edges[edges < longest]))
    }
  )
  sort(c(edges, graded))
}

# E U, V, M and the integral of Q dF times the log hazard ratio, for strata analysed together.
expected_sums <- function(plan, scenario, strata, grid, calendar, horizon) {
  flows <- sapply(ARM_NAMES, simplify = FALSE, function(name) {
    flow <- arm_flow(scenario, name, grid[["time"]], horizon, strata)
    lapply(flow, `*`, arm_shares(plan)[[name]])
  })
  treatment <- flows[["treatment"]]
  control <- flows[["control"]]
  pooled <- Map(`+`, treatment, control)
  entered <- expected_entrants(scenario, calendar - grid[["time"]])
  weight <- expected_weights(plan, grid, pooled, entered)

  tilted <- plan[["statistic"]][["null_value"]] * treatment[["present"]]
  share <- ratio_or_zero(tilted, tilted + control[["present"]])
  rest <- ratio_or_zero(control[["present"]], tilted + control[["present"]])
  measure <- grid[["weight"]] * entered * weight
  moment <- measure * share * rest * pooled[["failing"]]
  log_hazard <- function(flow) log(flow[["failing"]] / flow[["present"]])
  # Far in the tail a density underflows, which says nothing of its hazard.
  counted <- moment > 1e-100 * max(moment)
  c(
    u = sum(measure * (rest * treatment[["failing"]] - share * control[["failing"]])),
    v = sum(weight * moment),
    m = sum(moment),
    log_ratio = sum((moment * (log_hazard(treatment) - log_hazard(control)))[counted])
  )
}

expected_weights <- function(plan, grid, pooled, entered) {
  weight <- plan[["statistic"]][["weight"]]
  if (is.null(weight)) return(1)
  hazard <- ratio_or_zero(pooled[["failing"]], pooled[["present"]])
  cumulative <- pmax(running_integral(grid, hazard), 0)
  weight_values(weight, grid[["time"]], list(
    at_risk = pooled[["present"]] * entered,
    survival = exp(-cumulative),
    failure = -expm1(-cumulative),
    peto = exp(-cumulative),
    plateau_survival = exp(-sum((grid[["weight"]] * hazard)[grid[["time"]] < weight[["plateau"]]]))
  ))
}
