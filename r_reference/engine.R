# Entry point of the R engine. In plain R:
#
#   source("engine.R")
#   engine <- gsbridge_load(".")
#   engine$gsbridge_run("monitor", inputs)

ENGINE_PACKAGES <- c("survival", "gsDesign", "mvtnorm")
OWN_CODE <- "own R code"

# Loads every R file in `dir` into one new environment, which a user's own objects cannot mask.
gsbridge_load <- function(dir) {
  engine <- new.env(parent = asNamespace("stats"))
  files <- list.files(dir, pattern = "\\.R$", full.names = TRUE)
  for (file in sort(files, method = "radix")) {
    eval(parse(file, encoding = "UTF-8", keep.source = FALSE), engine)
  }
  engine
}

# Runs one operation. Its fields come back with `notes`, `sources` and `versions`.
gsbridge_run <- function(name, inputs) {
  operation <- get(name, envir = environment(gsbridge_run), mode = "function", inherits = FALSE)
  absent <- setdiff(names(formals(operation)), c(names(inputs), "..."))
  required <- absent[vapply(formals(operation)[absent], identical, NA, quote(expr = ))]
  inputs[required] <- list(NULL)

  call_log$notes <- character()
  call_log$sources <- list()
  fields <- Filter(Negate(is.null), do.call(operation, inputs, quote = TRUE))

  notes <- unique(c(call_log$notes, unlist(fields[["notes"]])))
  fields[["notes"]] <- NULL
  fields[["sources"]] <- source_labels(fields)
  fields[["notes"]] <- if (length(notes)) as.list(notes)
  fields[["versions"]] <- software_versions()
  fields
}

software_versions <- function() {
  installed <- Filter(function(package) nzchar(system.file(package = package)), ENGINE_PACKAGES)
  version_of <- function(package) utils::packageDescription(package, fields = "Version")
  c(list(R = as.character(getRversion())), sapply(installed, version_of, simplify = FALSE))
}

# Notes and source labels ------------------------------------------------------------------------

call_log <- new.env()

# Records a sentence for the user; the arguments are pasted together.
add_note <- function(...) {
  call_log$notes <- union(call_log$notes, paste0(...))
  invisible()
}

# Records which package produced these fields, or groups of fields.
set_source <- function(fields, package) {
  call_log$sources[fields] <- package
  invisible()
}

# Evaluates a step of the working, whose notes and labels do not describe the result.
unlogged <- function(expression) {
  before <- as.list(call_log)
  on.exit(for (name in c("notes", "sources")) call_log[[name]] <- before[[name]])
  expression
}

# The labels of the fields that are present. Whatever no package was credited with is our own code.
source_labels <- function(fields) {
  labels <- sapply(names(fields), function(name) OWN_CODE, simplify = FALSE)
  present <- Filter(function(path) has_field(fields, path), names(call_log$sources))
  labels[present] <- call_log$sources[present]
  labels
}

has_field <- function(fields, path) {
  member <- function(group, name) if (is.list(group)) group[[name]]
  !is.null(Reduce(member, strsplit(path, ".", fixed = TRUE)[[1]], fields))
}

# Refusals ---------------------------------------------------------------------------------------

plan_error <- function(...) stop(errorCondition(paste0(...), class = "gsbridge_plan_error"))

data_error <- function(...) stop(errorCondition(paste0(...), class = "gsbridge_data_error"))

# Small helpers ----------------------------------------------------------------------------------

`%||%` <- function(value, default) if (is.null(value)) default else value

last <- function(values) values[length(values)]

# Evaluates `expression` from a fixed seed, and leaves the caller's random stream as it was.
with_seed <- function(seed, expression) {
  stream <- globalenv()[[".Random.seed"]]
  kinds <- RNGkind()
  on.exit({
    suppressWarnings(RNGkind(kinds[1], kinds[2], kinds[3]))
    if (is.null(stream)) rm(".Random.seed", envir = globalenv())
    if (!is.null(stream)) assign(".Random.seed", stream, envir = globalenv())
  })
  set.seed(seed, kind = "Mersenne-Twister", normal.kind = "Inversion", sample.kind = "Rejection")
  expression
}
