# Subject rows for simulated trials.

# Starts the random stream of one trial. set.seed takes 31 bits, so the pieces of the seed and the
# trial's number are stirred in one at a time to give the six words of a L'Ecuyer state.
seed_trial <- function(seed, trial) {
  state <- numeric(7)
  for (piece in c(seed %/% 2^27, seed %% 2^27, trial %/% 2^27, trial %% 2^27)) {
    set.seed((piece + floor(state[7] * 2^31)) %% (2^31 - 1), kind = "Mersenne-Twister")
    state <- (state + runif(7)) %% 1
  }
  set.seed(0, kind = "L'Ecuyer-CMRG")
  stream <- globalenv()[[".Random.seed"]]
  stream[-1] <- as.integer(1 + state[1:6] * (2^31 - 2))
  assign(".Random.seed", stream, envir = globalenv())
}

# One whole trial, in the form of the `data` input.
generate_trial <- function(plan, scenario, horizon) {
  subjects <- scenario[["accrual"]][["subjects"]]
  treated <- seq_len(subjects) <= floor(subjects * arm_shares(plan)[["treatment"]] + 0.5 + 1e-9)
  stratum <- draw_strata(scenario, subjects)
  c(draw_outcomes(scenario, treated, stratum, horizon), list(
    entry = entry_quantile(scenario[["accrual"]], runif(subjects)),
    treated = treated, stratum = stratum - 1, scale = 1, extra_time = 0
  ))
}

draw_strata <- function(scenario, subjects) {
  shares <- stratum_values(scenario, "share")
  sample.int(length(shares), subjects, replace = TRUE, prob = shares)
}

# Follow-up and event flags for subjects who are followed from their entry.
draw_outcomes <- function(scenario, treated, stratum, horizon) {
  multiplier <- stratum_values(scenario, "multiplier")[stratum]
  failure <- dropout <- numeric(length(treated))
  for (name in ARM_NAMES) {
    rows <- which(treated == (name == "treatment"))
    arm <- scenario[[name]]
    failure[rows] <- draw_failures(arm, multiplier[rows], if (scenario[["gradual"]]) horizon)
    dropout[rows] <- draw_after(arm[["dropout"]], numeric(length(rows)))
  }
  first_outcome(failure, dropout)
}

first_outcome <- function(failure, dropout) {
  list(time = pmin(failure, dropout), event = failure < dropout)
}

# Times with this hazard, given survival to `start`.
draw_after <- function(hazard, start) {
  pmax(step_inverse(hazard, step_integral(hazard, start) + rexp(length(start))), start)
}

# Inverts each subject's own cumulative hazard. `horizon` is given for the gradual form only.
draw_failures <- function(arm, multiplier, horizon) {
  subjects <- length(multiplier)
  amount <- rexp(subjects) / multiplier
  failure <- step_inverse(arm[["hazard"]], amount)
  first_switch <- failure
  for (kind in arm[["switches"]]) {
    switch_time <- draw_after(kind[["rate"]], numeric(subjects))
    rows <- which(switch_time < first_switch)
    start <- first_switch[rows] <- switch_time[rows]
    carried <- if (is.null(horizon)) 0 else carried_share(kind, start, horizon)
    left <- amount[rows] - step_integral(arm[["hazard"]], start)
    failure[rows] <- fail_after_switch(arm, kind, start, left, carried)
  }
  replace(failure, runif(subjects) < arm[["cure"]], Inf)
}

# When the hazard after a switch at `start` has added up to `left`.
fail_after_switch <- function(arm, kind, start, left, carried) {
  edges <- c(step_knots(event_hazards(arm)), Inf)
  failure <- rep(Inf, length(start))
  for (piece in seq_along(edges[-1])) {
    hazard <- carried * step_value(arm[["hazard"]], edges[piece]) +
      (1 - carried) * step_value(kind[["hazard"]], edges[piece])
    from <- pmax(start, edges[piece])
    width <- pmax(edges[piece + 1] - from, 0)
    wait <- left / hazard
    failing <- which(is.infinite(failure) & wait < width)
    failure[failing] <- (from + wait)[failing]
    left <- left - hazard * width
  }
  failure
}

# Running trials ---------------------------------------------------------------------------------

# A function that draws one continuation of a running trial, in the units of its data.
continuation <- function(plan, scenario, horizon, data, snapshot) {
  scale <- data[["scale"]]
  now <- snapshot[["calendar"]]
  known <- take_rows(data[c("entry", "time", "treated", "stratum")], snapshot[["rows"]])
  known[["event"]] <- snapshot[["event"]]
  followed <- pmax(now - snapshot[["entry"]], 0)
  hazards <- sapply(ARM_NAMES, marginal_hazard, scenario, horizon, simplify = FALSE)
  joining <- arms_to_join(plan, scenario, snapshot)
  function() {
    for (name in ARM_NAMES) {
      rows <- which(snapshot[["at_risk"]] & snapshot[["treated"]] == (name == "treatment"))
      rest <- first_outcome(
        draw_after(hazards[[name]], followed[rows]),
        draw_after(scenario[[name]][["dropout"]], followed[rows])
      )
      known[["time"]][rows] <- rest[["time"]] * scale
      known[["event"]][rows] <- rest[["event"]]
    }
    new <- draw_entrants(scenario, joining, snapshot, horizon)
    new[c("entry", "time")] <- lapply(new[c("entry", "time")], `*`, scale)
    c(Map(c, known, new[names(known)]), data[c("scale", "extra_time")])
  }
}

# Whether each subject who is still to enter is treated.
arms_to_join <- function(plan, scenario, snapshot) {
  accrual <- scenario[["accrual"]]
  if (share_entered(accrual, snapshot[["calendar"]]) >= 1) return(logical())
  wanted <- ceiling(arm_shares(plan) * accrual[["subjects"]] - 1e-9)
  rep(c(TRUE, FALSE), pmax(wanted - snapshot_sizes(snapshot_arms(snapshot)), 0))
}

draw_entrants <- function(scenario, treated, snapshot, horizon) {
  subjects <- length(treated)
  accrual <- scenario[["accrual"]]
  shares <- runif(subjects, share_entered(accrual, snapshot[["calendar"]]), 1)
  c(draw_outcomes(scenario, treated, draw_strata(scenario, subjects), horizon), list(
    entry = entry_quantile(accrual, shares),
    treated = treated,
    stratum = snapshot[["stratum"]][sample.int(length(snapshot[["rows"]]), subjects, TRUE)]
  ))
}

# The hazard of a subject whose stratum, cure and switches are unknown. Unless it is the arm's own,
# it is held level between times 0.5% apart, at which the survival is exact.
marginal_hazard <- function(name, scenario, horizon) {
  arm <- scenario[[name]]
  multiplier <- stratum_values(scenario, "multiplier")
  if (!length(arm[["switches"]]) && arm[["cure"]] == 0 && length(multiplier) == 1) {
    return(scale_steps(arm[["hazard"]], multiplier))
  }
  first <- 1e-3 / fastest_rate(scenario)
  steps <- exp(seq(log(first), log(2 * settled_follow_up(scenario)), by = 0.005))
  at <- sort(unique(c(step_knots(arm_steps(arm)), steps)))
  survival <- arm_survival(scenario, name, at, horizon)[["survival"]]
  at <- at[survival > 1e-250]
  cumulative <- cummax(-log(survival[survival > 1e-250]))
  list(at = at[-length(at)], value = diff(cumulative) / diff(at))
}
