# Inference that allows for the looks, by the stage-wise ordering.

# The first look that stops the trial, else the latest with a defined z; empty if there is none.
inference_look <- function(plan, walk) {
  stops <- which(stops_trial(plan, walk$held$z, walk$table))
  if (length(stops)) stops[1] else last(which(!is.nan(walk$held$z)))
}

# What the ordering needs at look j: the `sequence` up to it, the `lower` and `upper` bounds that
# stop a path before it, and its `z`.
stagewise_outcome <- function(plan, walk, j) {
  rows <- seq_len(sum(!is.nan(walk$held$z[seq_len(j)])))
  sequence <- with_maxima(take_looks(walk$sequence, rows), walk$schedules[[j]])
  if (walk$held$final[j] && !is.null(sequence[["moment"]])) {
    sequence$maximum <- last(sequence$information)
    sequence$max_moment <- last(sequence[["moment"]])
  }
  bounds <- take_rows(walk$bounds, rows)
  lower <- stopping_lower_bounds(plan, bounds, plan[["inference"]][["binding_futility"]])
  list(sequence = sequence, lower = lower, upper = bounds$efficacy, z = walk$held$z[j])
}

# The outcome's bounds with z in place of both at the last look, so that every path crosses one.
closed_at_z <- function(outcome) {
  j <- length(outcome$upper)
  list(lower = replace(outcome$lower, j, outcome$z), upper = replace(outcome$upper, j, outcome$z))
}

# The null chances of a result at least as favourable, and of one at most as favourable.
stagewise_tails <- function(outcome) {
  limits <- closed_at_z(outcome)
  tails <- function(at, side) {
    sum(tails_along(outcome$sequence, limits$lower, limits$upper, at, side))
  }
  above <- tails(limits$upper, 1)
  if (above <= 0.5) return(c(above = above, below = 1 - above))
  below <- tails(-limits$lower, -1)
  c(above = 1 - below, below = below)
}

# The median-unbiased theta and its limits, when the mean of z is theta times `units`.
stagewise_thetas <- function(plan, outcome, units) {
  limits <- closed_at_z(outcome)
  shape <- units / last(units)
  # The last look's mean at which a crossing on this side has this chance.
  root <- function(chance, side) {
    excess <- function(mean) {
      means <- mean * shape
      crossed <- first_crossings(outcome$sequence, limits$lower - means, limits$upper - means, side)
      side * (qnorm(min(sum(crossed), 1)) - qnorm(chance))
    }
    solve_increasing(excess, outcome$z + side * qnorm(chance), 0.25, tol = 1e-9)
  }
  outside <- (1 - plan[["inference"]][["level"]]) / 2
  c(root(0.5, 1), root(outside, 1), root(outside, -1)) / last(units)
}

# An estimate and two limits, from theta to the natural scale.
natural_interval <- function(plan, thetas) {
  effects <- to_effect(plan, thetas)
  list(estimate = effects[1], lower = min(effects[2:3]), upper = max(effects[2:3]))
}

inference_fields <- function(plan, walk, j, outcome, thetas) {
  tails <- stagewise_tails(outcome)
  c(
    list(
      look = j, stopped = stops_trial(plan, outcome$z, take_rows(walk$table, j)),
      level = plan[["inference"]][["level"]],
      p_value = if (sides(plan[["efficacy"]]) == 2) 2 * min(tails) else tails[["above"]],
      zero_level = 1 - 2 * min(tails), midpoint = to_effect(plan, mean(thetas[2:3]))
    ),
    natural_interval(plan, thetas),
    if (is.null(walk$sequence[["correlation"]])) {
      list(likelihood_ratio_p = likelihood_ratio_p(walk$sequence, walk$solved$efficacy, outcome$z))
    }
  )
}

# The null chance of stopping, at whichever look, with a z at least as large.
likelihood_ratio_p <- function(sequence, efficacy, z) {
  at <- ifelse(sequence$final, z, pmax(efficacy, z))
  min(sum(tails_along(sequence, rep(-Inf, length(at)), efficacy, at)), 1)
}
