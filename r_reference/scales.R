# Signs and scales. Theta is the benefit on the analysis scale, and is 0 under the null.

benefit_sign <- function(plan) if (plan[["benefit"]] == "lower_hazard") 1 else -1

information_per_event <- function(plan) plan[["allocation"]] / (1 + plan[["allocation"]])^2

is_weighted <- function(plan) !is.null(plan[["statistic"]][["weight"]])

to_theta <- function(plan, effect) {
  null <- plan[["statistic"]][["null_value"]]
  benefit_sign(plan) * switch(plan[["statistic"]][["name"]],
    logrank = -log(effect / null),
    hazard_difference = null - effect,
    effect
  )
}

to_effect <- function(plan, theta) {
  null <- plan[["statistic"]][["null_value"]]
  benefit <- benefit_sign(plan) * theta
  switch(plan[["statistic"]][["name"]],
    logrank = null * exp(-benefit),
    hazard_difference = null - benefit,
    benefit
  )
}

# The mean of z at each look per unit of theta.
drift_units <- function(plan, sequence, shape = plan[["inference"]][["shape"]]) {
  root <- sqrt(sequence$information)
  if (!is_weighted(plan)) return(root)
  has_moments <- !is.null(sequence[["moment"]])
  if (shape == "constant" && has_moments) return(sequence[["moment"]] / root)
  if (knows_end_values(sequence)) return(root * sequence$max_moment / sequence$maximum)
  if (has_moments) {
    plan_error(
      'shape "weight" needs the variance and moment at the end of the trial; give ',
      'looks.max_information and looks.max_moment, or a design scenario, or use shape "constant"'
    )
  }
  root
}

# For the effect at a bound. A final look's own variance and moment are those at the end.
bound_units <- function(plan, sequence) {
  ifelse(sequence$final, drift_units(plan, sequence, "constant"), drift_units(plan, sequence))
}

# The shapes of a weighted log-rank's effect whose ingredients are known.
known_shapes <- function(sequence) {
  c(weight = knows_end_values(sequence), constant = !is.null(sequence[["moment"]]))
}

knows_end_values <- function(sequence) {
  !is.null(sequence[["maximum"]]) && !is.null(sequence[["max_moment"]])
}

upper_tail <- function(z, log = FALSE) pnorm(z, lower.tail = FALSE, log.p = log)

upper_quantile <- function(p, log = FALSE) qnorm(p, lower.tail = FALSE, log.p = log)
