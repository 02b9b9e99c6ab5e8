# Error spending. Amounts are logarithms, since an early look may spend less than a double holds.

# Below this, gsDesign's spending functions lose digits by subtracting from 1.
LEAST_PACKAGED_SPEND <- 1e-5
SPENDING_CURVE_TIMES <- seq(0, 50) / 50

# The cumulative error that a spending rule allows at each look of a sequence.
log_spending_targets <- function(rule, sequence) {
  time <- sequence$spending_time
  if (spends_by_curve(rule)) return(log_spending(rule, time, time[1]))
  shares <- c(0, rule[["spending"]][["shares"]])
  reached <- shares[pmin(sequence$number + 1, length(shares) - 1)]
  log(rule[["error"]] * ifelse(sequence$final, 1, reached))
}

spends_by_curve <- function(rule) {
  curve <- rule[["spending"]]
  !is.null(curve) && (curve[["name"]] != "custom" || !is.null(curve[["at"]]))
}

log_spending <- function(rule, time, first_time) {
  error <- rule[["error"]]
  curve <- rule[["spending"]]
  if (curve[["name"]] == "jennison_turnbull") {
    curve <- list(name = "power", parameter = jennison_turnbull_power(rule, first_time))
  }
  amount <- direct_log_spending(curve, error, time)
  packaged <- packaged_spending(curve, error, time)
  usable <- which(packaged > LEAST_PACKAGED_SPEND)
  amount[usable] <- log(as.numeric(packaged[usable]))
  ifelse(time >= 1, log(error), ifelse(time <= 0, -Inf, amount))
}

jennison_turnbull_power <- function(rule, first_time) {
  if (first_time >= 1) return(1)
  log(rule[["spending"]][["parameter"]] / rule[["error"]]) / log(first_time)
}

# NULL where gsDesign has no such family, or does not take the parameter.
packaged_spending <- function(curve, error, time) {
  parameter <- curve[["parameter"]]
  family <- switch(curve[["name"]],
    obrien_fleming = gsDesign::sfLDOF,
    pocock = gsDesign::sfLDPocock,
    power = if (parameter > 0 && parameter <= 50) gsDesign::sfPower,
    hwang_shih_decani = if (abs(parameter) >= 0.01 && abs(parameter) <= 40) gsDesign::sfHSD
  )
  if (!is.null(family)) family(error, time, parameter)$spend
}

direct_log_spending <- function(curve, error, time) {
  parameter <- curve[["parameter"]]
  switch(curve[["name"]],
    obrien_fleming = log(2) + pnorm(qnorm(error / 2) / sqrt(time), log.p = TRUE),
    obrien_fleming_xmt = pnorm(qnorm(error) / sqrt(time), log.p = TRUE),
    pocock = log(error) + log(log1p(expm1(1) * time)),
    power = log(error) + parameter * log(time),
    hwang_shih_decani = log(error) +
      log(if (parameter == 0) time else expm1(-parameter * time) / expm1(-parameter)),
    custom = log(error) + log(approx(c(0, curve[["at"]]), c(0, curve[["shares"]]), time)$y)
  )
}

# The plan's spending curves, for plotting.
spending_curve <- function(plan, first_time) {
  rules <- list(alpha = plan[["efficacy"]], beta = plan[["futility"]], safety = plan[["safety"]])
  curves <- lapply(Filter(spends_by_curve, rules), function(rule) {
    sides(rule) * exp(log_spending(rule, SPENDING_CURVE_TIMES, first_time))
  })
  for (name in names(curves)) {
    packaged <- !is.null(packaged_spending(rules[[name]][["spending"]], 0.025, 1))
    set_source(paste0("spending_curve.", name), if (packaged) "gsDesign" else OWN_CODE)
  }
  if (length(curves)) c(list(spending_time = SPENDING_CURVE_TIMES), curves)
}

sides <- function(rule) if (isTRUE(rule[["two_sided"]])) 2 else 1
