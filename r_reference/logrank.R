# The stratified, weighted log-rank test with any null hazard ratio, and the Cox estimate.

# coxph.detail visits every risk set, so its work grows as subjects times events.
MAX_DETAIL_WORK <- 2e8

logrank_look <- function(plan, snapshot, quick) {
  sums <- logrank_sums(plan, snapshot, quick)
  if (sums[["v"]] == 0) return(sums)
  by_events <- plan[["statistic"]][["information"]] == "events"
  events <- sum(snapshot[["event"]])
  c(sums, list(
    estimate = plan[["statistic"]][["null_value"]] * exp(sums[["u"]] / sums[["m"]]),
    se = sqrt(sums[["v"]]) / sums[["m"]],
    z = -benefit_sign(plan) * sums[["u"]] / sqrt(sums[["v"]]),
    information = if (by_events) events * information_per_event(plan) else sums[["v"]]
  ))
}

# U, V and M, summed over the strata that carry information.
logrank_sums <- function(plan, snapshot, quick) {
  route <- logrank_route(plan, snapshot, quick)
  total <- c(u = 0, v = 0, m = 0)
  for (rows in split(seq_along(snapshot[["time"]]), as.integer(snapshot[["stratum"]]))) {
    stratum <- subset_snapshot(snapshot, rows)
    if (!is_informative(plan, stratum)) next
    total <- total + switch(route,
      "survival::survdiff" = survdiff_sums(plan, stratum),
      "survival::coxph.detail" = weighted_sums(plan, detail_terms(plan, stratum)),
      weighted_sums(plan, direct_terms(plan, stratum))
    )
  }
  if (!quick) set_source(paste0("table.", c("estimate", "se", "z", "u", "v", "m")), route)
  as.list(total)
}

logrank_route <- function(plan, snapshot, quick) {
  if (quick) return(OWN_CODE)
  if (!is.null(survdiff_rho(plan))) return("survival::survdiff")
  work <- as.numeric(length(snapshot[["time"]])) * sum(snapshot[["event"]])
  if (work <= MAX_DETAIL_WORK) "survival::coxph.detail" else OWN_CODE
}

# Whether some event happens while both arms are at risk. survival fails on data without one.
is_informative <- function(plan, stratum) {
  time <- stratum[["time"]]
  treated <- stratum[["treated"]]
  event <- stratum[["event"]]
  if (!any(event) || all(treated) || !any(treated)) return(FALSE)
  first <- min(time[event])
  both_at_risk <- first <= min(max(time[treated]), max(time[!treated]))
  someone_survives <- any(time > first | (time == first & !event))
  both_at_risk && (someone_survives || counts_exhausted_sets(plan))
}

# When all who are at risk fail together, V gains nothing; only the plain null makes U vanish too.
counts_exhausted_sets <- function(plan) {
  compares_exactly(plan) || plan[["statistic"]][["null_value"]] != 1
}

# The `rho` with which survdiff computes the plan's test, or NULL if it cannot.
survdiff_rho <- function(plan) {
  if (compares_exactly(plan) || plan[["statistic"]][["null_value"]] != 1) return(NULL)
  weight <- plan[["statistic"]][["weight"]]
  if (is.null(weight)) return(0)
  plain <- weight[["name"]] == "fleming_harrington" && is.null(weight[["plateau"]])
  if (plain && weight[["gamma"]] == 0) weight[["rho"]]
}

survdiff_sums <- function(plan, stratum) {
  # Ranks keep survdiff from merging times by its own rule.
  outcome <- survival::Surv(rank(stratum[["time"]], ties.method = "min"), stratum[["event"]])
  treated <- stratum[["treated"]]
  rho <- survdiff_rho(plan)
  test <- survival::survdiff(outcome ~ treated, rho = rho)
  # M weights each term once, as the variance of the test with half the power does.
  halved <- if (rho == 0) test else survival::survdiff(outcome ~ treated, rho = rho / 2)
  c(u = test[["obs"]][2] - test[["exp"]][2], v = test[["var"]][2, 2], m = halved[["var"]][2, 2])
}

# The risk sets at the event times, with the score and binomial variance that each adds.
detail_terms <- function(plan, stratum) {
  outcome <- survival::Surv(stratum[["time"]], stratum[["event"]])
  treated <- as.numeric(stratum[["treated"]])
  fit <- survival::coxph(outcome ~ treated,
    ties = "breslow", init = log(plan[["statistic"]][["null_value"]]), x = TRUE,
    control = survival::coxph.control(iter.max = 0, timefix = FALSE)
  )
  detail <- lapply(survival::coxph.detail(fit), as.vector)
  # Once an arm has left the risk set, a term is exactly 0 and not rounding error.
  both <- detail[["time"]] <= min(tapply(stratum[["time"]], treated, max))
  list(
    time = detail[["time"]], at_risk = detail[["nrisk"]], events = detail[["nevent"]],
    score = detail[["score"]] * both, variance = detail[["imat"]] * both
  )
}

direct_terms <- function(plan, stratum) {
  time <- stratum[["time"]]
  treated <- stratum[["treated"]]
  sets <- at_event_times(risk_sets(time, stratum[["event"]], quick = TRUE))
  treated_at_risk <- count_at_risk(time[treated], sets[["time"]])
  treated_times <- time[treated & stratum[["event"]]]
  treated_events <- tabulate(match(treated_times, sets[["time"]]), length(sets[["time"]]))
  tilted <- plan[["statistic"]][["null_value"]] * treated_at_risk
  share <- tilted / (sets[["at_risk"]] - treated_at_risk + tilted)
  c(sets, list(
    score = treated_events - sets[["events"]] * share,
    variance = sets[["events"]] * share * (1 - share)
  ))
}

weighted_sums <- function(plan, terms) {
  weight <- observed_weights(plan, terms)
  variance <- terms[["variance"]]
  if (!compares_exactly(plan)) {
    at_risk <- terms[["at_risk"]]
    variance <- variance * ifelse(at_risk > 1, (at_risk - terms[["events"]]) / (at_risk - 1), 1)
  }
  c(u = sum(weight * terms[["score"]]), v = sum(weight^2 * variance), m = sum(weight * variance))
}

# The stratified Cox log hazard ratio (Efron ties) and its standard error; NULL if not finite.
cox_log_hazard_ratio <- function(plan, snapshot) {
  treated <- snapshot[["treated"]]
  if (!fails_beside_other_arm(snapshot, treated) || !fails_beside_other_arm(snapshot, !treated)) {
    return(NULL)
  }
  outcome <- survival::Surv(snapshot[["time"]], snapshot[["event"]])
  stratum <- snapshot[["stratum"]]
  strata <- survival::strata
  control <- survival::coxph.control(
    eps = 1e-11, toler.chol = 1e-13, toler.inf = 1, iter.max = 100, timefix = FALSE
  )
  fit <- survival::coxph(outcome ~ treated + strata(stratum), ties = "efron", control = control)
  c(estimate = unname(fit[["coefficients"]]), se = sqrt(fit[["var"]][1, 1]))
}

# The Cox likelihood has a maximum only if each arm has an event while the other is at risk.
fails_beside_other_arm <- function(snapshot, arm) {
  other_until <- ave(ifelse(arm, -Inf, snapshot[["time"]]), snapshot[["stratum"]], FUN = max)
  any(arm & snapshot[["event"]] & snapshot[["time"]] <= other_until)
}
