# A sequence: the looks whose bounds are solved together, and what their rules need to know.

LOOK_COLUMNS <- c(
  "number", "time", "events", "subjects", "information", "moment", "spending_time", "fraction",
  "final", "z", "futility_mean"
)
REACH_TOLERANCE <- 1e-9
LEAST_GROWTH <- 1e-7

take_rows <- function(table, rows) lapply(table, `[`, rows)

# The columns that both tables have, one after the other.
join_rows <- function(first, second) {
  if (is.null(first) || is.null(second)) return(first %||% second)
  shared <- intersect(names(first), names(second))
  Map(c, first[shared], second[shared])
}

without_nulls <- function(values) Filter(Negate(is.null), values)

take_looks <- function(sequence, rows) {
  columns <- intersect(names(sequence), LOOK_COLUMNS)
  sequence[columns] <- take_rows(sequence[columns], rows)
  sequence[["correlation"]] <- sequence[["correlation"]][rows, rows, drop = FALSE]
  sequence
}

# `correlation` may cover only the first looks; the rest then have independent increments.
make_sequence <- function(plan, schedule, looks, correlation = NULL) {
  sequence <- c(
    looks[setdiff(names(looks), c("time", "events", "subjects", "z"))],
    without_nulls(list(
      maximum = schedule[["maximum"]], max_moment = schedule[["max_moment"]],
      planned_fraction = schedule[["shape_fraction"]] %||% planned_shape(plan, schedule),
      correlation = if (!is.null(correlation)) extend_correlation(correlation, looks$information)
    ))
  )
  if (is.null(correlation)) check_growth(looks)
  if (identical(plan[["futility"]][["drift"]], "design")) {
    sequence$futility_mean <- futility_means(plan, schedule, sequence)
  }
  sequence
}

# The fractions that shape classical bounds. A restricted mean's information may stop growing.
planned_shape <- function(plan, schedule) {
  planned <- planned_values(plan)
  if (is_restricted_mean(plan) && !is.null(planned)) return(planned / last(planned))
  schedule$planned$fraction
}

futility_means <- function(plan, schedule, sequence) {
  if (!is.null(schedule[["means_of"]])) return(schedule[["means_of"]](sequence))
  effect <- plan[["futility"]][["effect"]] %||% schedule[["effect"]] %||% plan_error(
    'futility with drift = "design" needs an effect; give futility.effect or a design scenario'
  )
  if (to_theta(plan, effect) <= 0) {
    plan_error("futility needs an effect that favours treatment; give one as futility.effect")
  }
  shape <- plan[["futility"]][["shape"]]
  if (is_weighted(plan) && !known_shapes(sequence)[[shape]]) {
    needs <- c(weight = "looks.max_moment or a design scenario", constant = "each look's moment")
    plan_error('futility with shape = "', shape, '" needs ', needs[[shape]], "; add it")
  }
  to_theta(plan, effect) * drift_units(plan, sequence, shape)
}

has_grown <- function(information) {
  before <- c(0, information[-length(information)])
  information - before >= LEAST_GROWTH * before & information > 0
}

check_growth <- function(looks) {
  k <- match(FALSE, has_grown(looks$information))
  if (is.na(k)) return(invisible())
  data_error(
    "information must grow from look to look, but is ", signif(looks$information[k], 8),
    " at look ", looks$number[k], " after ", signif(c(0, looks$information)[k], 8),
    " at the look before; leave out one of the two looks"
  )
}

reaches <- function(value, target) value >= target * (1 - REACH_TOLERANCE)

# The design's own sequence. Under a given maximum, looks after the first to reach it are dropped.
planned_sequence <- function(plan, information, time = NULL, events = NULL, moment = NULL,
                             correlation = NULL, effect = NULL) {
  if (!is_weighted(plan)) moment <- NULL
  looks <- without_nulls(list(
    number = seq_along(information), time = time, events = events, information = information,
    moment = moment
  ))
  maximum <- plan[["looks"]][["max_information"]] %||% last(information)
  max_moment <- plan[["looks"]][["max_moment"]] %||% (maximum * last(moment) / last(information))
  schedule <- list(
    maximum = maximum, max_moment = if (length(max_moment)) max_moment, effect = effect,
    end = list(time = last(time), events = last(events))
  )
  looks <- place_looks(plan, schedule, looks, final = looks$number == length(information))
  schedule$planned <- list(fraction = information / last(information))
  kept <- seq_len(match(TRUE, looks$final))
  make_sequence(plan, schedule, take_rows(looks, kept), correlation[kept, kept, drop = FALSE])
}

# Adds `spending_time`, `fraction` and `final`. A spending time that the looks have is kept.
place_looks <- function(plan, schedule, looks, final = FALSE) {
  time <- looks[["spending_time"]] %||% spending_times(plan, schedule, looks)
  looks$final <- final | reaches(time, 1)
  looks$spending_time <- ifelse(looks$final, 1, time)
  maximum <- schedule[["maximum"]]
  looks$fraction <- if (is.null(maximum)) looks$spending_time else looks$information / maximum
  looks
}

spending_times <- function(plan, schedule, looks) {
  spend_by <- schedule[["spend_by"]] %||% plan[["looks"]][["spend_by"]]
  column <- switch(spend_by, calendar = "time", spend_by)
  end <- if (column == "information") schedule[["maximum"]] else schedule[["end"]][[column]]
  if (is.null(end) || is.null(looks[[column]])) {
    key <- c(information = "max_information", calendar = "times", events = "events")[[spend_by]]
    plan_error(
      'spending by "', spend_by, '" needs its value at the end of the trial; add looks.', key,
      " or a design scenario"
    )
  }
  looks[[column]] / end
}
