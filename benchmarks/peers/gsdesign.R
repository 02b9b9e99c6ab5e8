packages <- "gsDesign"

work <- function(folder, looks, futility, alpha, beta, gamma) {
  list(
    call = function() {
      gsDesign(
        k = looks, test.type = if (futility) 4 else 1, alpha = alpha, beta = beta,
        sfu = sfLDOF, sfl = sfHSD, sflpar = gamma
      )
    },
    answer = function(x) {
      bounds <- c(x$upper$bound, if (futility) x$lower$bound[-looks])
      list(p_at_bounds = pnorm(-bounds), drift = x$delta * sqrt(x$n.I[looks]))
    }
  )
}
