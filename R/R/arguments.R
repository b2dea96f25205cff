# The options that a call gave. Python validates them, and refuses those that its method does not
# use, so defaults are not sent. missing() would overlook a default passed on by a wrapper.
given_options <- function(call, inside, own) {
  formal <- names(formals(sys.function(sys.parent())))
  check_options(eval(quote(substitute(list(...))), inside)[-1], formal)
  options <- c(
    mget(setdiff(formal[formal %in% names(call)], c(own, "na.action")), inside),
    eval(quote(list(...)), inside)
  )
  for (name in repeated(names(options))) fail("`", name, "` is given twice. Give it once.")
  by_feature <- c("sigma", "sigma_y", "cov", "cov_y", "scale", "resolution")
  whole <- names(options) %in% c(by_feature, sampling_options, "noise_data")
  options[!whole] <- lapply(options[!whole], unname)
  level <- if ("conf.level" %in% names(options)) options$conf.level else 0.95
  options$conf.level <- checked_level(level, "conf.level")
  if ("na.action" %in% formal) options$na.action <- missing_rule(inside$na.action)
  if (isFALSE(options$paired)) options$paired <- NULL
  if (!is.null(options$alternative)) {
    options$alternative <- one_of(options$alternative, "alternative", alternatives)
  }
  if (identical(options$alternative, "less") && is.null(options$null.value)) {
    warn(paste(
      "`alternative = \"less\"` tests whether the groups are less than `null.value = 0` apart, not",
      "whether the first is smaller. For a difference in either direction, leave it out; for",
      "equivalence, give the margin as `null.value`."
    ))
  }
  check_noise_data(options$noise_data)
  options
}

alternatives <- c("greater", "two.sided", "less")

# Other functions' names for the arguments here.
synonyms <- c(
  alpha = "conf.level", level = "conf.level", conf.level = "level", missing = "na.action",
  na.rm = "na.action", mu = "null.value", null_value = "null.value", rng = "seed",
  p.adjust.method = "adjust", id = "cluster", block = "cluster", subject = "cluster",
  design = "data", type = "kind", which = "kind", random_state = "seed", nan_policy = "na.action",
  standardize = "scale", standardise = "scale", strata = "by", batch = "within"
)

# Python is asked only about a name that R does not know, which a newer method may own.
check_options <- function(extra, formal) {
  known <- setdiff(c(formal, names(formals(wasserstein_2samp))), c("x", "y"))
  given <- c(names(extra), character(length(extra)))[seq_along(extra)]
  if (!all(given %in% c(known, names(synonyms), ""))) known <- c(known, ask_python("options"))
  check_unused(extra[!given %in% known], known)
}

check_unused <- function(extra, known = character()) {
  if (length(extra) == 0) {
    return(invisible())
  }
  name <- c(names(extra), "")[[1]]
  if (!nzchar(name)) {
    text <- toString(deparse(extra[[1]], nlines = 1), width = 60)
    fail("The argument `", text, "` has no name. Give options by their full names.")
  }
  near <- known[startsWith(known, name) | utils::adist(name, known) <= 2]
  near <- intersect(c(synonyms[name], near), setdiff(known, "..."))
  hint <- if (length(near)) paste0("Did you mean `", near[[1]], "`?") else "See the help page."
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
