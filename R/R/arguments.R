# The options that a call gave. Python validates them, and refuses those that its method does not
# use, so defaults are not sent. missing() would overlook a default passed on by a wrapper.
given_options <- function(call, frame, own) {
  known <- names(formals(sys.function(sys.parent())))
  check_unused(eval(quote(substitute(list(...))), frame)[-1], known)
  options <- mget(setdiff(intersect(names(call), known), own), frame)
  by_feature <- names(options) %in% c("sigma", "sigma_y", "cov", "cov_y", "scale", "resolution")
  whole <- by_feature | names(options) == "noise_data"
  options[!whole] <- lapply(options[!whole], unname)
  options$conf.level <- checked_level(frame$conf.level, "conf.level")
  options$na.action <- missing_rule(frame$na.action)
  if (!is.null(options$alternative)) {
    options$alternative <- one_of(options$alternative, "alternative", alternatives)
  }
  check_noise_data(options$noise_data)
  options
}

alternatives <- c("greater", "two.sided", "less")

check_unused <- function(extra, known = character()) {
  if (length(extra) == 0) {
    return(invisible())
  }
  name <- c(names(extra), "")[[1]]
  if (!nzchar(name)) {
    fail("The argument `", deparse1(extra[[1]]), "` has no name. Give options by their full names.")
  }
  elsewhere <- c(
    alpha = "conf.level", level = "conf.level", conf.level = "level", missing = "na.action",
    na.rm = "na.action", mu = "null.value", rng = "seed", p.adjust.method = "adjust"
  )
  near <- known[startsWith(known, name) | utils::adist(name, known) <= 2]
  near <- intersect(c(elsewhere[name], near), setdiff(known, "..."))
  hint <- if (length(near)) paste0("Did you mean `", near[[1]], "`?") else "Leave it out."
  fail("There is no argument `", name, "`. ", hint)
}

checked_level <- function(level, name) {
  # Python searches for a truncation far enough for this level and no further.
  if (!is.numeric(level) || length(level) != 1 || !isTRUE(level >= 1e-12 && level <= 1 - 1e-12)) {
    fail(
      "`", name, "` must be a number from 1e-12 to 1 - 1e-12, not ", deparse1(level),
      ". For a 95% interval use `", name, " = 0.95`."
    )
  }
  as.vector(level)
}

missing_rule <- function(action) {
  rules <- c(na.omit = "drop", na.exclude = "drop", na.fail = "raise")
  for (name in names(rules)) {
    if (identical(action, name) || identical(action, getExportedValue("stats", name))) {
      return(rules[[name]])
    }
  }
  fail("`na.action` must be `na.omit`, which drops and counts incomplete rows, or `na.fail`.")
}

one_of <- function(value, name, choices) {
  place <- if (is_string(value)) pmatch(value, choices) else NA
  if (is.na(place)) {
    fail("`", name, "` must be one of ", quoted(choices), ", not ", deparse1(value), ".")
  }
  choices[[place]]
}

check_noise_data <- function(noise_data) {
  is_list <- is.list(noise_data) && !is.data.frame(noise_data)
  if (is_list && (length(noise_data) != 2 || !is.null(names(noise_data)))) {
    fail(
      "`noise_data` must be a data frame, a matrix or a vector, or a list of two of them ",
      "without names: the first group's, then the second's."
    )
  }
}

is_string <- function(value) {
  is.character(value) && length(value) == 1 && !is.na(value)
}
