packages <- "rpact"

work <- function(folder, looks, futility, alpha, beta, gamma, median, ratio, dropout, accrual, end) {
  rules <- list(kMax = looks, alpha = alpha, beta = beta, typeOfDesign = "asOF")
  if (futility) rules <- c(rules, typeBetaSpending = "bsHSD", gammaB = gamma)
  list(
    call = function() {
      getSampleSizeSurvival(
        do.call(getDesignGroupSequential, rules),
        median2 = median, hazardRatio = ratio, accrualTime = c(0, accrual),
        followUpTime = end - accrual,
        dropoutRate1 = -expm1(-dropout), dropoutRate2 = -expm1(-dropout), dropoutTime = 1
      )
    },
    answer = function(x) {
      list(
        events = x$cumulativeEventsPerStage, subjects = x$maxNumberOfSubjects, times = x$analysisTime
      )
    }
  )
}
