# The R side of a worker: Rscript serve.R SCRIPT FOLDER [NAME=NUMBER ...]
# It answers each count with the time that so many calls take, and 0 with the answer.
arguments <- commandArgs(trailingOnly = TRUE)
source(arguments[1])
say <- function(...) {
  cat(..., "\n")
  flush(stdout())
}
for (package in packages) {
  if (!suppressMessages(require(package, character.only = TRUE, quietly = TRUE))) {
    say(package, "is not installed")
    quit()
  }
}
pairs <- strsplit(arguments[-(1:2)], "=")
numbers <- setNames(lapply(pairs, function(pair) as.numeric(pair[2])), sapply(pairs, `[`, 1))
job <- do.call(work, c(arguments[2], numbers))
result <- job$call()
say("ready")

requests <- file("stdin", "r")
while ((calls <- as.integer(readLines(requests, 1))) > 0) {
  used <- system.time(for (i in seq_len(calls)) result <- job$call(), gcFirst = FALSE)
  say(used[["user.self"]] + used[["sys.self"]], used[["elapsed"]])
}
answer <- job$answer(result)
for (name in names(answer)) say(name, sprintf("%.17g", answer[[name]]))
