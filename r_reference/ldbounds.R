# A second opinion from the ldbounds package, which is optional.
#
# `table` is a result's table of looks. The answer has `available` and `version`, whichever of these
# ldbounds can give, and under `reasons` why it gave no other:
#
#   efficacy, safety                          bounds per look; NaN where it has no opinion
#   drift                                     the D, with means D sqrt(fraction), that gives `power`
#   efficacy_probability, lower_probability   exits per look at `drift`, or at that D
#   p_value, mean_lower, mean_upper           stage-wise, as means of z at `inference_look`

# Its searches can fail to end.
LDBOUNDS_SECONDS <- 10
# It takes an absent bound to be this far out, which is too near when the mean is large.
LDBOUNDS_INFINITY <- 8

ldbounds_opinion <- function(plan, table, drift = NULL, power = NULL, inference_look = NULL,
                             correlation = NULL) {
  if (!requireNamespace("ldbounds", quietly = TRUE)) {
    return(list(available = FALSE, reason = "the ldbounds package is not installed"))
  }
  version <- utils::packageDescription("ldbounds", fields = "Version")
  if (!is.null(correlation) || is_restricted_mean(plan)) {
    reason <- "ldbounds needs independent increments"
    return(list(available = FALSE, reason = reason, version = version))
  }
  table$number <- seq_along(table[["information"]])
  table$final <- table[["spending_time"]] >= 1
  parts <- without_nulls(list(
    efficacy = ask_ldbounds(ld_efficacy(plan, table)),
    safety = if (!is.null(plan[["safety"]])) {
      ask_ldbounds(list(safety = -ld_bounds(plan, plan[["safety"]], table, -table[["safety"]])))
    },
    exits = if (!is.null(drift %||% power)) ask_ldbounds(ld_exits(table, drift, power)),
    p_value = if (!is.null(inference_look)) ask_ldbounds(ld_p_value(plan, table, inference_look)),
    interval = if (!is.null(inference_look)) ask_ldbounds(ld_interval(plan, table, inference_look))
  ))
  fields <- do.call(c, unname(Filter(is.list, parts)))
  reasons <- Filter(is.character, parts)
  set_source(names(fields), "ldbounds")
  c(fields, without_nulls(list(
    available = length(fields) > 0, version = version, reasons = if (length(reasons)) reasons,
    reason = if (!length(fields)) reasons[[1]]
  )))
}

# The value of `expression`, or the reason why there is none.
ask_ldbounds <- function(expression) {
  on.exit(setTimeLimit())
  tryCatch(
    {
      setTimeLimit(cpu = LDBOUNDS_SECONDS, transient = TRUE)
      suppressWarnings(expression)
    },
    error = conditionMessage
  )
}

ld_efficacy <- function(plan, table) {
  if (isTRUE(plan[["futility"]][["binding"]])) stop("ldbounds has no binding futility")
  rule <- plan[["efficacy"]]
  efficacy <- ld_bounds(plan, rule, table, table[["efficacy"]])
  c(list(efficacy = efficacy), if (sides(rule) == 2) list(safety = -efficacy))
}

# One upper rule's bounds. `used` has the result's own, since a last bound is solved given the rest.
ld_bounds <- function(plan, rule, table, used) {
  if (rule[["rule"]] == "xmt") stop('ldbounds has no rule "xmt"')
  if (!is_solved(rule)) stop("these bounds are not solved for an error")
  held <- take_rows(table, table[["information"]] > 0)
  solved <- if (rule[["kind"]] == "spending") {
    ld_spending_bounds(rule, held)
  } else if (is_common_design(plan, rule, held)) {
    ldbounds::commonbounds(
      length(held$number),
      iuse = if (rule[["delta"]] == 0) "OF" else "PK", alpha = sides(rule) * rule[["error"]],
      sides = sides(rule)
    )$upper.bounds
  } else {
    ld_last_bound(rule, held, used[held$number])
  }
  # An infinite bound from ldbounds means only that very little is spent.
  replace(rep(NaN, length(used)), held$number, ifelse(is.finite(solved), solved, NaN))
}

ld_spending_bounds <- function(rule, looks) {
  spent <- exp(log_spending_targets(rule, looks))
  tested <- !is_skipped(rule, looks)
  if (is.null(rule[["cap"]])) tested[tested] <- diff(c(0, spent[tested])) > 0
  if (!any(tested)) stop("no look has a bound")
  time <- looks[["spending_time"]][tested]
  arguments <- list(
    t = time, t2 = looks[["information"]][tested], alpha = sides(rule) * rule[["error"]],
    sides = sides(rule), ztrun = rule[["cap"]] %||% Inf
  )
  family <- ld_family(rule, looks[["spending_time"]][1]) %||%
    list(iuse = 5, asf = approxfun(c(0, time), sides(rule) * c(0, spent[tested]), rule = 2))
  solved <- do.call(ldbounds::ldBounds, c(arguments, family))$upper.bounds
  replace(rep(NaN, length(tested)), tested, solved)
}

# NULL for a curve that ldbounds does not have, which is then given to it as a function.
ld_family <- function(rule, first_time) {
  parameter <- rule[["spending"]][["parameter"]]
  switch(rule[["spending"]][["name"]],
    obrien_fleming = list(iuse = 1),
    pocock = list(iuse = 2),
    power = list(iuse = 3, phi = parameter),
    hwang_shih_decani = if (parameter != 0) list(iuse = 4, phi = parameter),
    jennison_turnbull = list(iuse = 3, phi = jennison_turnbull_power(rule, first_time))
  )
}

# Whether these are all the looks of a classical design, equally spaced both as planned and as held.
is_common_design <- function(plan, rule, looks) {
  evenly <- function(x) isTRUE(all.equal(x / last(x), looks$number / length(looks$number)))
  planned <- planned_values(plan)
  has_design <- !is.null(plan[["scenarios"]][["design"]])
  uneven_by_design <- has_design && is.null(plan[["looks"]][["fractions"]])
  isTRUE(rule[["delta"]] %in% c(0, 0.5)) && length(looks$number) > 1 && last(looks$final) &&
    !any(is_skipped(rule, looks)) && evenly(looks[["information"]]) && !uneven_by_design &&
    (is.null(planned) || evenly(planned))
}

ld_last_bound <- function(rule, looks, used) {
  tested <- is.finite(used) & !looks$final
  if (!last(looks$final) || !any(tested)) stop("ldbounds solves these bounds only at a final look")
  information <- looks[["information"]][tested | looks$final]
  solved <- ldbounds::lastbound(
    information / last(information),
    alpha = sides(rule) * rule[["error"]], sides = sides(rule), zb = used[tested]
  )$upper.bounds
  ifelse(looks$final, last(solved), NaN)
}

# ldPower, whose drift is the mean of z at the last look. `reach` is about the size of that mean.
ld_power <- function(information, lower, upper, reach, ...) {
  far <- LDBOUNDS_INFINITY + abs(reach)
  time <- information / last(information)
  ldbounds::ldPower(time, za = pmax(lower, -far), zb = pmin(upper, far), ...)
}

ld_exits <- function(table, drift, power) {
  information <- table[["information"]]
  root <- sqrt(table[["fraction"]])
  lower <- pmax(table[["futility"]], table[["safety"]])
  at_mean <- function(mean) ld_power(information, lower, table[["efficacy"]], mean, drift = mean)
  if (!is.null(power)) {
    # Its own search counts a crossing of either bound as power.
    excess <- function(drift) sum(at_mean(drift * last(root))$upper.probs) - power
    drift <- solve_increasing(excess, min((table[["efficacy"]] + qnorm(power)) / root), 0.25, 1e-7)
  }
  means <- if (length(drift) == 1) drift * root else drift
  if (!isTRUE(all.equal(means, last(means) * sqrt(information / last(information))))) {
    stop("ldbounds needs means in proportion to the root of the information")
  }
  exits <- at_mean(last(means))
  without_nulls(list(
    drift = if (!is.null(power)) drift, efficacy_probability = exits$upper.probs,
    lower_probability = exits$lower.probs
  ))
}

# The looks up to j with z as the last bound, mirrored if z is negative, which ldbounds refuses.
ld_outcome <- function(plan, table, j) {
  looks <- take_rows(table, table$number <= j & table[["information"]] > 0)
  z <- table[["z"]][j]
  lower <- stopping_lower_bounds(plan, looks, plan[["inference"]][["binding_futility"]])
  limits <- closed_at_z(list(lower = lower, upper = looks[["efficacy"]], z = z))
  if (z < 0) limits <- list(lower = -limits$upper, upper = -limits$lower)
  limits$lower[length(lower)] <- -Inf
  function(...) ld_power(looks[["information"]], limits$lower, limits$upper, abs(z) + 3, ...)
}

ld_p_value <- function(plan, table, j) {
  beyond <- sum(ld_outcome(plan, table, j)(drift = 0)$upper.probs)
  above <- if (table[["z"]][j] < 0) 1 - beyond else beyond
  list(p_value = if (sides(plan[["efficacy"]]) == 2) 2 * min(above, 1 - above) else above)
}

ld_interval <- function(plan, table, j) {
  if (is_weighted(plan) && plan[["inference"]][["shape"]] == "constant") {
    stop("ldbounds needs means in proportion to the root of the information")
  }
  z <- table[["z"]][j]
  solved <- ld_outcome(plan, table, j)(conf = plan[["inference"]][["level"]], zval = abs(z))
  limits <- range(unlist(solved$conf.interval) * if (z < 0) -1 else 1)
  list(mean_lower = limits[1], mean_upper = limits[2])
}
