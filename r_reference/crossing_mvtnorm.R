# Looks with any correlation, by mvtnorm. Nothing here is random.

# Looks this highly correlated hold the same data, and are treated as one.
SAME_LOOK <- 1 - 1e-10
LEAST_EIGENVALUE <- 1e-8
# TVPACK is accurate to about 1e-15 absolutely, which is not enough beyond this z.
TVPACK_FURTHEST <- 5
# Points and multiplier of Korobov lattices, for few looks and for many.
SMALL_LATTICE <- c(points = 4093, multiplier = 1238)
LARGE_LATTICE <- c(points = 16381, multiplier = 6586)
MOST_SMOOTHED_DIMENSIONS <- 4

# log P(reach look k, and side * Z_k >= x). The tail comes first, and as a lower tail, for accuracy.
correlated_tail <- function(paths, k, side, x) {
  looks <- c(k, rev(paths$passed))
  lower <- c(-Inf, rev(if (side > 0) -paths$upper else paths$lower))
  upper <- c(-x, rev(if (side > 0) -paths$lower else paths$upper))
  box <- merge_same_looks(lower, upper, paths$correlation[looks, looks])
  if (any(box$lower >= box$upper)) return(-Inf)
  if (length(box$lower) == 1) return(log(pnorm(box$upper) - pnorm(box$lower)))
  exact <- length(box$lower) <= 3 && x <= TVPACK_FURTHEST
  # mvtnorm starts R's random stream even when it draws nothing.
  with_seed(1, if (exact) log(max(box_by_corners(box), 0)) else log_box_by_lattice(box))
}

merge_same_looks <- function(lower, upper, correlation) {
  group <- max.col(correlation >= SAME_LOOK, ties.method = "first")
  kept <- sort(unique(group))
  list(
    lower = vapply(kept, function(look) max(lower[group == look]), 0),
    upper = vapply(kept, function(look) min(upper[group == look]), 0),
    correlation = correlation[kept, kept, drop = FALSE]
  )
}

# TVPACK takes upper limits only, so each lower limit is removed by a subtraction.
box_by_corners <- function(box) {
  i <- match(TRUE, box$lower > -Inf)
  if (is.na(i)) return(orthant_probability(box$upper, box$correlation))
  limit <- box$lower[i]
  box$lower[i] <- -Inf
  below <- box
  below$upper[i] <- limit
  box_by_corners(box) - box_by_corners(below)
}

orthant_probability <- function(upper, correlation) {
  limited <- upper < Inf
  if (sum(limited) <= 1) return(pnorm(min(upper)))
  mvtnorm::pmvnorm(
    upper = upper[limited], corr = correlation[limited, limited],
    algorithm = mvtnorm::TVPACK(1e-14), keepAttr = FALSE
  )
}

# Genz's integrand, from lpmvnorm, at each point of a lattice rule.
log_box_by_lattice <- function(box) {
  looks <- length(box$lower)
  rule <- remembered(list("lattice", looks), lattice_rule(looks - 1))
  root <- t(chol(positive_definite(box$correlation)))
  at_each_point <- function(limits) matrix(limits / diag(root), looks, ncol(rule$points))
  logs <- mvtnorm::lpmvnorm(
    at_each_point(box$lower), at_each_point(box$upper),
    chol = mvtnorm::ltMatrices((root / diag(root))[lower.tri(root)], diag = FALSE),
    w = rule$points, M = 1, logLik = FALSE, tol = .Machine$double.xmin
  )
  # A point is NaN only where an interval lies so far out that its probability rounds to 0.
  log_sum((logs + rule$log_weights)[!is.nan(logs)])
}

# A lattice suits periodic integrands. Few dimensions are made so by a smooth change of variable,
# and many, where its weights would add too much variation, by folding.
lattice_rule <- function(dimensions) {
  smoothed <- dimensions <= MOST_SMOOTHED_DIMENSIONS
  lattice <- if (smoothed) SMALL_LATTICE else LARGE_LATTICE
  n <- lattice[["points"]]
  next_power <- function(power, i) (power * lattice[["multiplier"]]) %% n
  generator <- Reduce(next_power, seq_len(dimensions - 1), 1, accumulate = TRUE)
  u <- (outer(generator, seq_len(n)) %% n + 0.25) / n
  if (!smoothed) return(list(points = 1 - abs(2 * u - 1), log_weights = -log(n)))
  weights <- exp(colSums(log(2 * sinpi(u)^2)))
  list(points = u - sinpi(2 * u) / (2 * pi), log_weights = log(weights / sum(weights)))
}

positive_definite <- function(correlation) {
  parts <- eigen(correlation, symmetric = TRUE)
  if (min(parts$values) >= LEAST_EIGENVALUE) return(correlation)
  cov2cor(parts$vectors %*% (pmax(parts$values, LEAST_EIGENVALUE) * t(parts$vectors)))
}

check_correlation <- function(correlation) {
  least <- min(eigen(correlation, symmetric = TRUE, only.values = TRUE)$values)
  if (least < -LEAST_EIGENVALUE) {
    data_error(
      "the correlation matrix is not positive semi-definite (its least eigenvalue is ",
      signif(least, 3), "); check its entries"
    )
  }
  if (least < LEAST_EIGENVALUE) {
    add_note("The correlation between looks is singular, as when two looks hold the same data.")
  }
}

# Adds later looks, whose increments after the last look of `correlation` are independent.
extend_correlation <- function(correlation, information) {
  known <- seq_len(nrow(correlation))
  whole <- sqrt(outer(information, information, pmin) / outer(information, information, pmax))
  later <- setdiff(seq_along(information), known)
  whole[known, known] <- correlation
  whole[known, later] <- outer(correlation[, last(known)], whole[last(known), later])
  whole[later, known] <- t(whole[known, later])
  whole
}
