# Independent increments by gsDesign, on its finest grid.

GSDESIGN_GRID <- 80
GSDESIGN_INFINITY <- 20

within_gsdesign <- function(limits) pmin(pmax(limits, -GSDESIGN_INFINITY), GSDESIGN_INFINITY)

# The chance of a first crossing of the upper limit at each look.
gsdesign_crossings <- function(information, lower, upper) {
  lower <- within_gsdesign(lower)
  upper <- within_gsdesign(upper)
  chances <- c(upper_tail(upper[1]), numeric(length(upper) - 1))
  reached <- seq_len(min(which(lower >= upper), length(upper)))
  if (length(reached) > 1) {
    chances[reached] <- gsDesign::gsProbability(
      k = length(reached), theta = 0, n.I = information[reached], a = lower[reached],
      b = upper[reached], r = GSDESIGN_GRID
    )$upper$prob
  }
  chances
}

# A tail function. gsDesign gives the density of z at the last look passed, once; what is left for
# each x is one normal step.
gsdesign_tail <- function(paths, k, side) {
  lower <- within_gsdesign(paths$lower)
  upper <- within_gsdesign(paths$upper)
  if (any(upper - lower < 1e-12)) return(function(x) -Inf)
  information <- paths$information[paths$passed]
  looks <- length(information)
  bounds <- list(
    k = looks, n.I = information, lower = list(bound = lower), upper = list(bound = upper)
  )
  grid <- gsDesign::normalGrid(GSDESIGN_GRID, c(lower[looks], upper[looks]))
  density <- gsDesign::gsDensity(
    structure(bounds, class = "gsProbability"),
    theta = 0, i = looks, zi = grid$z, r = GSDESIGN_GRID
  )$density
  mass <- grid$gridwgts * drop(density)
  rho <- sqrt(information[looks] / paths$information[k])
  function(x) log(sum(mass * upper_tail((x - side * rho * grid$z) / sqrt(1 - rho^2))))
}
