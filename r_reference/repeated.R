# Repeated confidence intervals and p-values, which hold at every look whatever is decided.

LEAST_REPEATED_P <- 1e-300

# Columns for the table of held looks. The first `recorded` rows are kept as they are.
repeated_columns <- function(plan, walk, recorded = NULL) {
  looks <- seq_along(walk$held$z)
  limits <- vapply(looks, function(k) repeated_interval(plan, walk, k), numeric(2))
  columns <- list(repeated_lower = limits[1, ], repeated_upper = limits[2, ])
  rule <- plan[["efficacy"]]
  if (rule[["kind"]] == "spending" && rule[["spending"]][["name"]] != "jennison_turnbull") {
    known <- recorded[["repeated_p"]]
    new <- looks[looks > length(known)]
    columns$repeated_p <- c(known, vapply(new, function(k) repeated_p(rule, walk, k), 0))
    columns$sequential_p <- cummin(columns$repeated_p)
  }
  overwrite_rows(columns, recorded)
}

repeated_interval <- function(plan, walk, k) {
  look <- with_maxima(take_rows(walk$held, k), walk$schedules[[k]])
  if (is.nan(look$z)) return(c(NaN, NaN))
  range(to_effect(plan, (look$z + c(-1, 1) * walk$table$efficacy[k]) / bound_units(plan, look)))
}

# The least error at which look k would cross. The search is on the z scale of the error.
repeated_p <- function(rule, walk, k) {
  z <- walk$held$z[k]
  if (is.nan(z)) return(1)
  if (sides(rule) == 2) z <- abs(z)
  sequence <- take_looks(walk$sequence, seq_len(sum(!is.nan(walk$held$z[seq_len(k)]))))
  if (last(is_skipped(rule, sequence))) return(1)
  rule[["cap"]] <- NULL
  excess <- function(quantile) {
    rule[["error"]] <- upper_tail(quantile)
    last(solve_null_task(null_task(rule, sequence), sequence)$bound) - z
  }
  limits <- upper_quantile(c(largest_repeated_error(rule), LEAST_REPEATED_P))
  # A bound moves by about 1 / sqrt(t) for each unit of the error's quantile.
  start <- upper_quantile(rule[["error"]]) +
    (z - walk$table$efficacy[k]) * sqrt(last(sequence$spending_time))
  quantile <- solve_increasing(excess, start, 0.2, 1e-8, lowest = limits[1], highest = limits[2])
  if (quantile == limits[1]) 1 else sides(rule) * upper_tail(quantile)
}

largest_repeated_error <- function(rule) {
  by_xmt <- rule[["rule"]] == "xmt" || rule[["spending"]][["name"]] == "obrien_fleming_xmt"
  if (sides(rule) == 2 || by_xmt) 0.4999 else 0.999
}
