packages <- "rpact"

work <- function(folder, trials, subjects, accrual, hazard, ratio, step) {
  design <- getDesignGroupSequential(kMax = 3, alpha = 0.025, typeOfDesign = "asOF")
  list(
    call = function() {
      getSimulationSurvival(
        design,
        lambda2 = hazard, hazardRatio = ratio, directionUpper = FALSE,
        accrualTime = c(0, accrual), maxNumberOfSubjects = subjects, plannedEvents = step * 1:3,
        maxNumberOfIterations = trials, seed = 1
      )
    },
    answer = function(x) list(efficacy = x$rejectPerStage)
  )
}
