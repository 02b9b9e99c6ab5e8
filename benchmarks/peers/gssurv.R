packages <- "gsDesign"

work <- function(folder, looks, futility, alpha, beta, gamma, median, ratio, dropout, accrual, end,
                 tol = .Machine$double.eps^0.25) {
  list(
    call = function() {
      gsSurv(
        k = looks, test.type = if (futility) 4 else 1, alpha = alpha, beta = beta,
        sfu = sfLDOF, sfl = sfHSD, sflpar = gamma,
        lambdaC = log(2) / median, hr = ratio, eta = dropout,
        R = accrual, T = end, minfup = end - accrual, tol = tol
      )
    },
    answer = function(x) {
      list(events = x$n.I, subjects = x$eNC[looks] + x$eNE[looks], times = x$T)
    }
  )
}
