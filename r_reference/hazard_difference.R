# The difference of two exponential hazard rates, against a margin.

hazard_difference_look <- function(plan, snapshot, quick) {
  arms <- snapshot_arms(snapshot)
  for (name in names(arms)) check_hazard_estimable(arms[[name]], name)
  # survreg works on the log of time, so it cannot take an event at time 0.
  by_survreg <- !quick && all(snapshot[["follow_up"]][snapshot[["event"]]] > 0)
  fits <- lapply(arms, if (by_survreg) survreg_hazard else direct_hazard)
  if (!quick) {
    fields <- paste0("table.", c("estimate", "se", "z", "information"))
    set_source(fields, if (by_survreg) "survival::survreg" else OWN_CODE)
  }
  difference <- fits[["treatment"]][["hazard"]] - fits[["control"]][["hazard"]]
  variance <- fits[["treatment"]][["variance"]] + fits[["control"]][["variance"]]
  wald_look(plan, difference, variance)
}

check_hazard_estimable <- function(arm, name) {
  lacks <- if (!any(arm[["event"]])) "events" else if (sum(arm[["follow_up"]]) == 0) "follow-up"
  if (!is.null(lacks)) {
    data_error(
      "the ", name, " arm has no ", lacks, " at the look at time ", signif(arm[["calendar"]], 6),
      ", so its hazard has no standard error; use a later cut-off"
    )
  }
}

direct_hazard <- function(arm) {
  events <- sum(arm[["event"]])
  hazard <- events / sum(arm[["follow_up"]])
  list(hazard = hazard, variance = hazard^2 / events)
}

survreg_hazard <- function(arm) {
  exposed <- arm[["follow_up"]] > 0
  outcome <- survival::Surv(arm[["follow_up"]][exposed], arm[["event"]][exposed])
  # From survreg's own start its last Newton step leaves an error of about 1e-9.
  fit <- survival::survreg(outcome ~ 1,
    dist = "exponential", init = -log(direct_hazard(arm)[["hazard"]])
  )
  hazard <- exp(-unname(fit[["coefficients"]]))
  list(hazard = hazard, variance = hazard^2 * fit[["var"]][1, 1])
}
