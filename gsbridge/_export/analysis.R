# Reproduces a gsbridge analysis in R alone. Run it from any folder: Rscript analysis.R
# It needs the packages survival, gsDesign and mvtnorm, and writes CSV files to results/.
#
#   plan.R         the plan's values, and the cut-offs of the looks
#   data.csv       a row per subject, before any cut (a design has none)
#   r_reference/   the methods, a file each

script <- if (sys.nframe() > 0) {
  Find(is.character, lapply(sys.frames(), `[[`, "ofile"), right = TRUE) # run by source()
} else {
  gsub("~+~", " ", sub("^--file=", "", grep("^--file=", commandArgs(), value = TRUE)), fixed = TRUE)
}
folder <- if (length(script) == 1 && file.exists(script)) dirname(script) else "."

source(file.path(folder, "plan.R"), local = TRUE)
source(file.path(folder, "r_reference", "engine.R"), local = TRUE, encoding = "UTF-8")
engine <- gsbridge_load(file.path(folder, "r_reference"))

inputs <- c(list(plan = plan), arguments)
if (operation == "monitor") {
  classes <- c(
    entry = "numeric", time = "numeric", event = "logical", treated = "logical", stratum = "numeric"
  )
  rows <- utils::read.csv(file.path(folder, "data.csv"), colClasses = classes)
  inputs$data <- c(as.list(rows), data_units)
}

result <- engine$gsbridge_run(operation, inputs)

# Print each part of the result, and save it -------------------------------------------------------

results <- file.path(folder, "results")
dir.create(results, showWarnings = FALSE)

report <- function(name, columns) {
  if (length(columns) == 0) return(invisible())
  table <- data.frame(columns, row.names = NULL)
  cat("\n", name, "\n", sep = "")
  print(table, digits = 7, row.names = FALSE)
  utils::write.csv(table, file.path(results, paste0(name, ".csv")), row.names = FALSE)
}

for (name in names(labels)) cat(name, ": ", paste(labels[[name]], collapse = ", "), "\n", sep = "")
for (name in c("table", "rounded", "projected", "effects", "inference")) report(name, result[[name]])
report("summary", Filter(function(field) is.atomic(field) && !is.matrix(field), result))

cat("\n")
for (note in result[["notes"]]) cat("Note: ", note, "\n", sep = "")
if (operation == "monitor") cat("Decision: ", result[["decision"]], "\n", sep = "")
cat("Computed with ", toString(paste(names(result$versions), result$versions)), "\n", sep = "")
