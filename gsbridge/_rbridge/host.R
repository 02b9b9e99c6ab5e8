# The R half of the bridge. Its value is the function that answers every request.

# The library paths are the only thing taken from a user's .Renviron.
add_user_libraries <- function(renviron) {
  renviron <- Filter(file.exists, renviron)
  if (length(renviron) == 0) return()
  before <- Sys.getenv()
  readRenviron(renviron[[1]])
  paths <- Sys.getenv(c("R_LIBS", "R_LIBS_USER", "R_LIBS_SITE"))
  Sys.unsetenv(setdiff(names(Sys.getenv()), names(before)))
  do.call(Sys.setenv, as.list(before))
  paths <- unlist(strsplit(paths, .Platform$path.sep, fixed = TRUE))
  .libPaths(c(vapply(paths, .expand_R_libs_env_var, ""), .libPaths()))
}

package_versions <- function(required, optional) {
  for (package in required) loadNamespace(package)
  found <- c(required, Filter(function(p) requireNamespace(p, quietly = TRUE), optional))
  versions <- lapply(found, function(p) utils::packageDescription(p, fields = "Version"))
  list(versions = c(list(R = as.character(getRversion())), stats::setNames(versions, found)))
}

# A value as list(kind, shape, content); see wire.py. Only a double can carry an NA across.
to_wire <- function(x) {
  if (is.list(x)) {
    x <- Filter(Negate(is.null), as.list(x))
    return(list("list", names(x), lapply(x, to_wire)))
  }
  shape <- if (is.null(dim(x))) length(x) else dim(x)
  if (is.character(x) || is.factor(x)) return(list("character", shape, enc2utf8(as.character(x))))
  if (is.logical(x) && !anyNA(x)) return(list("logical", shape, as.vector(x)))
  list("double", shape, as.double(x))
}

describe_error <- function(error) {
  if (inherits(error, "gsbridge_plan_error")) return(list("plan", conditionMessage(error)))
  if (inherits(error, "gsbridge_data_error")) return(list("data", conditionMessage(error)))
  if (inherits(error, "packageNotFoundError")) return(list("package", error$package))
  list("error", conditionMessage(error))
}

engine <- NULL

start <- function(folder, renviron) {
  add_user_libraries(renviron)
  loader <- new.env(parent = globalenv())
  source(file.path(folder, "engine.R"), local = loader, encoding = "UTF-8")
  engine <<- loader$gsbridge_load(folder)
  list()
}

run <- function(name, inputs) {
  fields <- engine$gsbridge_run(name, inputs)
  for (record in intersect(c("sources", "versions"), names(fields))) {
    fields[[record]] <- lapply(fields[[record]], as.character)
  }
  fields
}

function(action, arguments) {
  warnings <- character()
  keep_warning <- function(warning) {
    warnings <<- union(warnings, conditionMessage(warning))
    tryInvokeRestart("muffleWarning")
  }
  outcome <- tryCatch(
    withCallingHandlers(list("done", do.call(action, arguments)), warning = keep_warning),
    error = describe_error
  )
  to_wire(c(outcome, list(warnings)))
}
