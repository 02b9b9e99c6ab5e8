packages <- "survival"

work <- function(folder) {
  path <- file.path(folder, "trial.bin")
  columns <- matrix(readBin(path, "double", file.size(path) / 8), ncol = 3)
  trial <- data.frame(
    time = columns[, 1], event = as.integer(columns[, 2]), arm = as.integer(columns[, 3])
  )
  rm(columns)
  list(
    call = function() survdiff(Surv(time, event) ~ arm, trial),
    answer = function(x) list(z = (x$exp[2] - x$obs[2]) / sqrt(x$var[2, 2]))
  )
}
