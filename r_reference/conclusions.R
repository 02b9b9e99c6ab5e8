# What `boundaries` and `monitor` both report from a walk.

# `observed_at(j)` gives the estimates from the subject rows at look j, where there are rows.
conclusions <- function(plan, walk, recorded = NULL, observed_at = function(j) NULL) {
  walk$table <- c(walk$table, repeated_columns(plan, walk, recorded))
  j <- inference_look(plan, walk)
  stopped <- any(stops_trial(plan, walk$held$z, walk$table))
  fields <- list(
    table = walk$table, decision = walk$table$decision[if (stopped) j else length(walk$held$z)],
    outlook = outlook_fields(plan, walk), projected = projected_table(plan, walk)
  )
  if (length(j)) {
    outcome <- stagewise_outcome(plan, walk, j)
    thetas <- stagewise_thetas(plan, outcome, drift_units(plan, outcome$sequence))
    fields$inference <- inference_fields(plan, walk, j, outcome, thetas)
    fields$effects <- effects_table(plan, walk, j, outcome, thetas, observed_at(j))
    label_conclusions(plan, walk, outcome, fields$effects$method)
  }
  fields
}

# The looks to come, which end the walk's latest sequence.
projected_table <- function(plan, walk) {
  looks <- walk[["future"]][["looks"]]
  if (is.null(looks)) return(NULL)
  label_bounds(plan, walk$sequence, "projected")
  columns <- bound_columns(plan, walk$sequence, walk$solved)
  c(take_rows(columns, columns$look %in% looks$number), calendar_columns(looks))
}

label_conclusions <- function(plan, walk, outcome, methods) {
  label_bounds(plan, walk$sequence, "table")
  packaged <- c("drift", "table.repeated_p", "table.sequential_p", "inference.likelihood_ratio_p")
  set_source(packaged, crossing_source(walk$sequence))
  # At a first look the adjusted results are the unadjusted ones, and need no package.
  adjusted <- if (length(outcome$upper) > 1) crossing_source(outcome$sequence) else OWN_CODE
  set_source("inference", adjusted)
  sources <- unique(c(OWN_CODE, adjusted, if ("cox" %in% methods) "survival::coxph"))
  set_source("effects", paste(sources, collapse = " + "))
}
