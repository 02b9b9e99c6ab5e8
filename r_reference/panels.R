# Composite Gauss-Legendre quadrature over time on study.

PANEL_NODES <- 16
# A panel is at most this many mean lifetimes wide, until the fastest hazard has run its course.
PANEL_SPAN <- 4
EVEN_PANELS <- 25

# Nodes and weights on (0, 1), and the matrix that integrates from 0 to each node.
PANEL_RULE <- local({
  n <- PANEL_NODES
  k <- seq_len(n - 1)
  jacobi <- matrix(0, n, n)
  jacobi[cbind(k + 1, k)] <- k / sqrt(4 * k^2 - 1)
  spectrum <- eigen(jacobi, symmetric = TRUE)
  x <- rev(spectrum[["values"]])
  legendre <- cbind(1, x, matrix(0, n, n - 1))
  for (j in k) {
    legendre[, j + 2] <- ((2 * j + 1) * x * legendre[, j + 1] - j * legendre[, j]) / (j + 1)
  }
  integrals <- cbind(x + 1, sweep(legendre[, k + 2] - legendre[, k], 2, 2 * k + 1, "/"))
  list(
    node = (x + 1) / 2,
    weight = rev(spectrum[["vectors"]][1, ]^2),
    running = unname(integrals %*% solve(legendre[, seq_len(n)]) / 2)
  )
})

# Panel edges on (0, end): the knots, and enough between them for hazards up to `rate`.
hazard_panels <- function(knots, end, rate) {
  knots <- sort(unique(c(0, knots[knots > 0 & knots < end], end)))
  spans <- diff(knots) * rate / PANEL_SPAN
  widening <- seq_len(ceiling(log(max(spans / EVEN_PANELS, 1), 1.25)))
  offsets <- c(seq_len(EVEN_PANELS), EVEN_PANELS * 1.25^widening)
  inner <- lapply(which(spans > 1), function(i) {
    knots[i] + offsets[offsets < spans[i]] * PANEL_SPAN / rate
  })
  sort(c(knots, unlist(inner)))
}

# Edges that close in on `point` from `from`, for an integrand with a fractional power there.
graded_edges <- function(point, from) point + (from - point) * 0.2^(1:9)

panel_grid <- function(edges) {
  width <- diff(edges)
  list(
    time = as.vector(outer(PANEL_RULE[["node"]], width)) +
      rep(edges[-length(edges)], each = PANEL_NODES),
    weight = as.vector(outer(PANEL_RULE[["weight"]], width)),
    width = width
  )
}

# The integral from 0 to each node of the grid.
running_integral <- function(grid, values) {
  panels <- matrix(values * rep(grid[["width"]], each = PANEL_NODES), PANEL_NODES)
  before <- cumsum(c(0, PANEL_RULE[["weight"]] %*% panels))[seq_len(ncol(panels))]
  as.vector(PANEL_RULE[["running"]] %*% panels) + rep(before, each = PANEL_NODES)
}

# A ratio that is 0 where nobody is left to count.
ratio_or_zero <- function(top, bottom) replace(top / bottom, bottom == 0, 0)
