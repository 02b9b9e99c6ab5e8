# Risk sets, and the areas under curves that are built from them.

# At each distinct time: the number at risk and the events. A subject censored then is at risk.
# Counts come from survival::survfit, unless `quick`.
risk_sets <- function(time, event, quick = FALSE) {
  if (quick || !length(time)) {
    distinct <- sort.int(unique(time), method = "quick")
    place <- match(time, distinct)
    return(list(
      time = distinct,
      at_risk = tail_sums(as.numeric(tabulate(place, length(distinct)))),
      events = tabulate(place[event], length(distinct))
    ))
  }
  fit <- fit_curve(time, event, se.fit = FALSE)
  list(time = fit[["time"]], at_risk = fit[["n.risk"]], events = fit[["n.event"]])
}

# Near ties are merged at the cut, so survival must not merge them again by its own rule.
fit_curve <- function(time, event, ...) {
  survival::survfit(survival::Surv(time, event) ~ 1, timefix = FALSE, ...)
}

at_event_times <- function(sets) take_rows(sets, sets[["events"]] > 0)

count_at_risk <- function(time, at) {
  length(time) - findInterval(at, sort.int(time, method = "quick"), left.open = TRUE)
}

tail_sums <- function(values) rev(cumsum(rev(values)))

# The area under a step curve from each of its times to tau.
areas_to_tau <- function(time, survival, tau) tail_sums(survival * diff(pmin(c(time, tau), tau)))

# Each record's influence on a restricted mean, given the change in it per event at each time.
record_influence <- function(sets, per_event, time, event) {
  expected <- cumsum(per_event * sets[["events"]] / sets[["at_risk"]])
  place <- match(time, sets[["time"]])
  event * per_event[place] - expected[place]
}
