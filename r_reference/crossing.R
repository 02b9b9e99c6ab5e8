# Probabilities of crossing bounds, and the choice of the method that computes them.
#
# `paths` stands for the trials that have crossed nothing so far. It keeps the looks passed and the
# limits between which z stayed. Limits are relative to the mean of z, so any mean can be had.

# gsDesign's fixed grid is accurate while information grows by this share from look to look, for
# as many looks as it accepts, and for bounds this near to the mean.
GSDESIGN_LEAST_GROWTH <- 0.05
GSDESIGN_MOST_LOOKS <- 30
GSDESIGN_FURTHEST <- 4.5
# Earlier crossings are disregarded when they are this small a share of the tail in question.
LOG_NEGLIGIBLE <- log(1e-13)
# A tail from here holds every path.
WHOLE_LINE <- -40

# The method for a sequence. Even under gsDesign, tails beyond its reach are our own code's.
crossing_source <- function(sequence) {
  if (!is.null(sequence[["correlation"]])) return("mvtnorm")
  information <- sequence$information
  spaced <- all(diff(information) >= GSDESIGN_LEAST_GROWTH * information[-1])
  if (spaced && length(information) <= GSDESIGN_MOST_LOOKS) "gsDesign" else OWN_CODE
}

start_paths <- function(sequence) {
  list(
    source = crossing_source(sequence), information = sequence$information,
    correlation = sequence[["correlation"]], passed = integer(), lower = numeric(),
    upper = numeric(), ended = FALSE
  )
}

# The paths that also stay between `lower` and `upper` at look k.
pass_look <- function(paths, k, lower, upper) {
  if (lower == -Inf && upper == Inf) return(paths)
  before <- paths
  paths$passed <- c(paths$passed, k)
  paths$lower <- c(paths$lower, lower)
  paths$upper <- c(paths$upper, upper)
  paths$ended <- paths$ended || lower >= upper
  paths$staying <- lazily(staying_chance(before, k, lower, upper))
  paths
}

# The function x -> log P(reach look k, and side * Z_k >= x), for side 1 or -1.
tail_function <- function(paths, k, side = 1) {
  log_crossed <- log_sum(upper_tail(c(paths$upper, -paths$lower), log = TRUE))
  packaged <- lazily(gsdesign_tail(paths, k, side))
  own <- lazily(bridge_tail(paths, k, side))
  function(x) {
    alone <- upper_tail(x, log = TRUE)
    if (paths$ended || x == Inf) return(-Inf)
    if (log_crossed <= alone + LOG_NEGLIGIBLE) return(alone)
    if (paths$source == "mvtnorm") return(correlated_tail(paths, k, side, x))
    if (paths$source == "gsDesign" && x <= GSDESIGN_FURTHEST) packaged()(x) else own()(x)
  }
}

# The x at which a tail function equals `log_spend`, or `lowest` if the tail there is no larger.
solve_tail <- function(log_tail, log_spend, lowest = -Inf) {
  if (log_spend == -Inf) return(Inf)
  alone <- upper_quantile(log_spend, log = TRUE)
  if (alone <= lowest) return(lowest)
  # On the z scale the equation is nearly linear, and earlier crossings can only lower the root.
  excess <- evaluating_once(function(x) upper_quantile(min(log_tail(x), 0), log = TRUE) - alone)
  if (excess(alone) < 1e-12) return(alone)
  root <- solve_increasing(excess, alone, min(excess(alone), 1), lowest = max(lowest, WHOLE_LINE))
  if (root == WHOLE_LINE) lowest else root
}

# Per look, the chance of reaching it and of side * Z being at least `at`. Limits are centred.
tails_along <- function(sequence, lower, upper, at, side = 1) {
  paths <- start_paths(sequence)
  tails <- numeric(length(at))
  for (k in seq_along(at)) {
    tails[k] <- exp(tail_function(paths, k, side)(at[k]))
    paths <- pass_look(paths, k, lower[k], upper[k])
  }
  tails
}

# Per look, the chance that the first crossing is there, and is of the upper limit (or, for side -1,
# of the lower one). It is quick, but a chance below 1e-6 may have only a few correct digits.
first_crossings <- function(sequence, lower, upper, side = 1) {
  if (side < 0) return(first_crossings(sequence, -upper, -lower))
  if (length(upper) > 1 && crossing_source(sequence) == "gsDesign") {
    return(gsdesign_crossings(sequence$information, lower, upper))
  }
  tails_along(sequence, lower, upper, upper)
}

# The chance of ending at each look for each reason, obeying every bound.
exit_probabilities <- function(sequence, bounds, mean) {
  upper <- bounds$efficacy - mean
  safety <- pmin(bounds$safety - mean, upper)
  lower <- pmax(bounds$futility - mean, safety)
  below <- function(limit) tails_along(sequence, lower, upper, -limit, -1)
  exits <- list(efficacy = first_crossings(sequence, lower, upper), safety = below(safety))
  exits$futility <- pmax(below(ifelse(lower > safety, lower, -Inf)) - exits$safety, 0)
  exits$none <- max(1 - sum(unlist(exits)), 0)
  exits
}
