# Root finding, sums of tiny numbers, and a store for results that are asked for repeatedly.

MAX_BRACKET_STEPS <- 60
MAX_REMEMBERED <- 2000

# The root of an increasing function, or the limit at which the search for it ends.
solve_increasing <- function(f, start, step, tol = 1e-10, lowest = -Inf, highest = Inf) {
  finite_f <- evaluating_once(function(x) min(max(f(x), -1e6), 1e6))
  x <- min(max(start, lowest), highest)
  value <- finite_f(x)
  for (attempt in seq_len(MAX_BRACKET_STEPS)) {
    beyond <- min(max(x - sign(value) * step, lowest), highest)
    if (beyond == x) return(x)
    next_value <- finite_f(beyond)
    if (sign(next_value) != sign(value)) {
      return(uniroot(finite_f, sort(c(x, beyond)), tol = tol)$root)
    }
    x <- beyond
    value <- next_value
    step <- 2 * step
  }
  stop("no root was found; the search ended at ", format(x))
}

# uniroot asks again for the values at its ends and at its answer, and each is costly.
evaluating_once <- function(f) {
  seen <- values <- numeric()
  function(x) {
    if (!x %in% seen) {
      values <<- c(values, f(x))
      seen <<- c(seen, x)
    }
    values[match(x, seen)]
  }
}

log_sum <- function(logs) {
  largest <- max(logs, -Inf)
  if (largest == -Inf) -Inf else largest + log(sum(exp(logs - largest)))
}

# log(exp(total) - exp(part)). What is left within rounding error of the total is nothing.
log_remainder <- function(total, part) {
  if (total == -Inf || part - total > -1e-12) -Inf else total + log(-expm1(part - total))
}

# A function that evaluates `expression` when it is first called.
lazily <- function(expression) function() expression

# `expression` must depend on nothing but `key`.
remembered <- function(key, expression) {
  value <- utils::gethash(remembered_values, key)
  if (is.null(value)) {
    if (utils::numhash(remembered_values) >= MAX_REMEMBERED) utils::clrhash(remembered_values)
    value <- utils::sethash(remembered_values, key, expression)
  }
  value
}

remembered_values <- utils::hashtab()
