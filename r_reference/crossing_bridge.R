# Independent increments where gsDesign's grid is too coarse: close or many looks, and far tails.
#
# Let g_k(z) be the chance that no earlier limit was crossed, given Z_k = z. Looking back from Z_k,
# the z before it is normal, so g_k is a normal average of that look's g between its limits.
# Each g is held as a parabola on each of many panels, and the average of a parabola is exact,
# however close the looks. The tail at look k is the integral of g_k times the normal density.

# An earlier limit leaves a smooth step in g. Panels cover this many of its widths on either side.
STEP_REACH <- 8
PANELS_PER_WIDTH <- 5
# Smaller values of g, as a share of its largest, are rounding error.
LEAST_STAYING <- 1e-14

# g_k between two limits: the panels' `edges`, and the `values` at their edges and midpoints.
# At an `open` end, the outer panel's parabola goes on for ever.
staying_chance <- function(paths, k, lower, upper) {
  edges <- panel_edges(paths, k, lower, upper)
  z <- with_midpoints(edges)
  values <- if (length(paths$passed)) look_back(paths$staying(), paths, k, z) else rep(1, length(z))
  list(edges = edges, values = values, open = is.infinite(c(lower, upper)))
}

panel_edges <- function(paths, k, lower, upper) {
  limits <- c(paths$lower, paths$upper)
  finite <- is.finite(limits)
  rho <- rep(sqrt(paths$information[paths$passed] / paths$information[k]), 2)[finite]
  inner <- as.numeric(unique(unlist(Map(step_edges, limits[finite] / rho, sqrt(1 - rho^2) / rho))))
  far <- 50 + max(abs(c(0, inner, Filter(is.finite, c(lower, upper)))))
  ends <- c(max(lower, -far), min(upper, far))
  c(ends[1], sort(inner[inner > ends[1] + 1e-6 & inner < ends[2] - 1e-6]), ends[2])
}

# Multiples of a power of two, so that steps which overlap share their edges.
step_edges <- function(centre, width) {
  size <- 2^floor(log2(width / PANELS_PER_WIDTH))
  size * (floor((centre - STEP_REACH * width) / size):ceiling((centre + STEP_REACH * width) / size))
}

with_midpoints <- function(edges) {
  starts <- edges[-length(edges)]
  c(rbind(starts, starts + diff(edges) / 2), last(edges))
}

# The average of `panels`, a function of z at the last look passed, given each Z_k in `z`.
# The answer is multiplied by exp(`log_scale`), which keeps a very small one from underflowing.
look_back <- function(panels, paths, k, z, log_scale = 0) {
  share <- paths$information[last(paths$passed)] / paths$information[k]
  u <- outer(panels$edges, sqrt(share) * z, "-") / sqrt(1 - share)
  above <- u > 0
  tail <- (1 - 2 * above) * exp(pnorm(-abs(u), log.p = TRUE) + log_scale)
  density <- exp(log_scale - u^2 / 2) / sqrt(2 * pi)
  open <- c(1, nrow(u))[panels$open]
  above[open, ] <- open > 1
  tail[open, ] <- density[open, ] <- 0

  from <- seq_len(nrow(u) - 1)
  left <- function(x) x[from, , drop = FALSE]
  right <- function(x) x[from + 1, , drop = FALSE]
  half <- diff(panels$edges) / (2 * sqrt(1 - share))
  centre <- left(u) + half
  # Moments of the normal distribution over each panel, about its midpoint.
  mass <- right(tail) - left(tail) + (right(above) - left(above))
  first <- left(density) - right(density) - centre * mass
  second <- mass - centre * first - half * (left(density) + right(density))

  start <- panels$values[2 * from - 1]
  middle <- panels$values[2 * from]
  end <- panels$values[2 * from + 1]
  slope <- (end - start) / (2 * half)
  bend <- (end - 2 * middle + start) / (2 * half^2)
  drop(middle %*% mass + slope %*% first + bend %*% second)
}

# A tail function, by Simpson's rule on a spline through log g_k.
bridge_tail <- function(paths, k, side) {
  staying <- staying_chance(paths, k, -Inf, Inf)
  kept <- staying$values > max(LEAST_STAYING * staying$values, 1e-280)
  if (sum(kept) < 2) return(function(x) -Inf)
  z <- side * with_midpoints(staying$edges)[kept]
  log_staying <- splinefun(z, log(staying$values[kept]))
  function(x) {
    from <- max(x, min(z))
    if (from >= max(z)) return(-Inf)
    # The normal density falls by a factor of e over about 1 / x.
    edges <- c(z, seq(-9, 9, by = 0.05), from + seq(0, 40, by = 0.1) / max(from, 1))
    edges <- sort(edges[edges >= from & edges <= max(z)])
    nodes <- with_midpoints(edges)
    log_sum(log(simpson_weights(edges)) + dnorm(nodes, log = TRUE) + pmin(log_staying(nodes), 0))
  }
}

simpson_weights <- function(edges) {
  widths <- diff(edges)
  c(rbind(widths + c(0, widths[-length(widths)]), 4 * widths), last(widths)) / 6
}

# E[Z_1 | the last look is reached, and its z is `z`]. It is the same at every drift.
mean_first_z <- function(sequence, lower, upper, z) {
  looks <- length(sequence$information)
  if (looks == 1) return(z)
  # Finite limits keep the first look among those passed.
  far <- 50 + abs(z)
  paths <- pass_look(start_paths(sequence), 1, max(lower[1], -far), min(upper[1], far))
  weighted <- paths$staying()
  weighted$values <- with_midpoints(weighted$edges)
  for (k in seq_len(looks - 1)[-1]) {
    if (lower[k] == -Inf && upper[k] == Inf) next
    before <- paths
    paths <- pass_look(paths, k, lower[k], upper[k])
    values <- look_back(weighted, before, k, with_midpoints(paths$staying()$edges))
    weighted <- replace(paths$staying(), "values", list(values))
  }
  share <- sequence$information[last(paths$passed)] / last(sequence$information)
  outside <- max(sqrt(share) * z - last(paths$upper), last(paths$lower) - sqrt(share) * z, 0)
  average <- function(panels) look_back(panels, paths, looks, z, outside^2 / (2 * (1 - share)))
  average(weighted) / average(paths$staying())
}
