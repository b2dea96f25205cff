# The arguments that read_design() takes from the call itself. All others are options.
design_names <- c(
  "formula", "data", "subset", "group", "features", "weights", "freq_weights", "cluster", "within"
)

# Which columns and rows a call compares. `frame` holds them with their labels as R has them,
# and `arguments` is the request to Python. `inside` is the environment of the public function,
# which holds its other arguments, and `env` is that of its caller. A response that is one matrix
# stays one column of the frame if it is of a kind that passes `whole`.
read_design <- function(formula, data, options, inside, env, whole = is_matrix_class) {
  given <- formula_and_data(formula, data)
  if (is.null(given$formula)) given <- named_columns(given$data, inside, env)
  data <- given$data
  for (column in data) load_methods(column)
  by <- strata_names(if (is.null(given$formula)) given$by else inside$by, data)
  if (isTRUE(options$paired)) refuse_paired(options[["method"]])
  sampling <- sampling_columns(given$formula, data, inside, sys.call(sys.parent()), env)
  error_columns <- unlist(lapply(c(options[["sigma"]], options[["sigma_y"]]), function(entry) {
    if (is.character(entry)) entry
  }))
  if (is.null(given$formula)) {
    design <- named_design(data, given$group, given$features, by, error_columns)
    sampling$used <- c(sampling$used, given$used)
  } else if (is.null(tryCatch(c(inside$group, inside$features), error = identity))) {
    design <- formula_design(given$formula, data, by, error_columns, whole)
    options$noise_data <- formula_noise(options$noise_data, given$formula, by, names(data))
  } else {
    fail("A formula names the group and the features itself. Leave out `group` and `features`.")
  }
  design <- with_sampling(design, sampling, error_columns)
  check_design_order(design, given)
  for (name in names(sampling$values)) options[[name]] <- paste0("(", name, ")")
  subset <- eval(quote(substitute(subset)), inside)
  if (!is.null(subset)) {
    rows <- chosen_rows(evaluated_subset(subset, data, env), nrow(design$frame))
    for (name in intersect(c("sigma", "sigma_y"), names(options))) {
      options[[name]] <- errors_of_rows(options[[name]], rows, design)
    }
    design$frame <- as_frame(lapply(design$frame, take_rows, rows))
  }
  design$arguments <- with_matrix_apart(design_arguments(design, options), given$matrix_features)
  design$group_name <- c(given$group_name, design$group)[[1]]
  design$is_tibble <- inherits(data, "tbl_df")
  design
}

design_arguments <- function(design, options) {
  labels <- c(design$group, design$by)
  for (name in repeated(design$by)) fail("The strata name ", quoted(name), " twice. Name it once.")
  for (name in names(Filter(length, options[names(options) %in% c("levels", "reference")]))) {
    if (!is.atomic(options[[name]])) fail("`", name, "` must be a vector of the groups' labels.")
    options[[name]] <- level_text(options[[name]], design$frame[[design$group]])
  }
  if (!is.null(options$levels)) options$levels <- as.list(options$levels)
  if (is.data.frame(options$noise_data)) {
    options$noise_data <- with_factors(options$noise_data, labels, design$frame)
  }
  if (!is.null(design$features)) options$features <- as.list(design$features)
  if (length(design$by)) options$by <- as.list(design$by)
  nested <- with_nested_apart(as.list(design$frame), options)
  columns <- nested$columns
  options <- nested$options
  # Plain text has no order, which Python must see if it is to refuse it.
  if (is_previous(options) && is.character(columns[[design$group]])) labels <- design$by
  if (is_time(columns[[design$group]])) options$times <- TRUE
  frame <- with_factors(as_frame(columns), labels)
  arguments <- c(list(data = frame, group = design$group), options)
  # A duration is a feature only if it is named.
  with_common_unit(arguments, kept = if (is.null(design$features)) c("data", "noise_data"))
}

# Clusters and batches that combine several columns have followed their rows as data frames.
with_nested_apart <- function(columns, options) {
  if (is.data.frame(columns[["(cluster)"]])) { # nested ids
    options$cluster <- columns[["(cluster)"]]
    columns[["(cluster)"]] <- NULL
  }
  if (is.data.frame(columns[["(within)"]])) {
    batches <- as.list(columns[["(within)"]])
    names(batches) <- sprintf("(within %d)", seq_along(batches))
    options$within <- as.list(names(batches))
    columns <- c(columns[names(columns) != "(within)"], batches)
  }
  list(columns = columns, options = options)
}

is_previous <- function(options) {
  versus <- options[["versus"]]
  is_string(versus) && nchar(versus) > 1 && startsWith("previous", versus)
}

# A pipe puts the data first.
formula_and_data <- function(formula, data) {
  if (!inherits(formula, "formula") && (is.null(data) || inherits(data, "formula"))) {
    return(checked_pair(data, formula))
  }
  checked_pair(formula, data)
}

checked_pair <- function(formula, data) {
  check_not_survey(data)
  has_formula <- inherits(formula, "formula")
  if (has_formula) {
    check_not_sparse(data, "`data`")
    if (is.matrix(data)) data <- as.data.frame(data)
  }
  usable <- is.list(data) || if (has_formula) is.null(data) else is_wide(data)
  if (!usable || !(has_formula || is.null(formula))) {
    fail(
      "Give a formula such as `cbind(a, b) ~ group` (without quotes) and a data frame, or a data ",
      "frame or a matrix with its labels, as in `group = type`. To compare two vectors or ",
      "matrices, use `wasserstein_test(x, y)`."
    )
  }
  list(formula = formula, data = data)
}

strata_names <- function(by, data) {
  check_names(by, "by")
  if (!inherits(data, "grouped_df")) {
    return(unname(by))
  }
  if (!is.null(by)) fail("The strata are given twice. Use group_by() or `by`, not both.")
  setdiff(names(attr(data, "groups")), ".rows")
}

check_names <- function(value, argument) {
  value <- tryCatch(value, error = function(error) {
    fail("`", argument, "` takes column names in quotes: ", conditionMessage(error), ".")
  })
  if (!is.null(value) && (!is.character(value) || anyNA(value))) {
    fail("`", argument, "` takes column names in quotes, not ", class(value)[[1]], " values.")
  }
}

named_design <- function(data, group, features, by, error_columns) {
  check_names(group, "group")
  if (length(group) != 1) {
    fail("Name the one column that holds the groups, in `group` or in a formula like `a ~ group`.")
  }
  columns <- as.list(data)
  wanted <- c(group, features, by, error_columns)
  # If a name is wrong, Python needs every column to suggest the right one.
  if (!is.null(features) && all(wanted %in% names(columns))) {
    columns <- columns[names(columns) %in% wanted]
  }
  list(frame = as_frame(columns), group = unname(group), features = unname(features), by = by)
}

formula_design <- function(formula, data, by, error_columns, whole) {
  parts <- formula_parts(formula)
  if (length(parts$strata) && length(by)) {
    fail("The strata are given twice. Use only one of `|` in the formula, `by` and group_by().")
  }
  for (name in setdiff(by, names(data))) {
    fail("`by` names ", quoted(name), ", but `data` has no such column.")
  }
  env <- environment(formula)
  strata <- c(parts$strata, labelled(lapply(by, as.name)))
  labels <- evaluated(c(parts$group, strata), data, env)
  if (length(labels) != 1 + length(strata)) {
    fail("A matrix cannot label the rows. Give one column for the groups, and for each stratum.")
  }
  if (is.null(parts$features)) {
    features <- other_columns(data, parts$excluded, c(parts$group, strata))
  } else {
    features <- evaluated(parts$features, data, env, whole = if (length(parts$features) == 1) whole)
  }
  errors <- as.list(data)[names(data) %in% setdiff(error_columns, names(features))]
  columns <- c(features, labels, errors)
  # One column in two roles is sent once, so that Python can name the clash of roles.
  keep <- !duplicated(names(columns)) | seq_along(columns) <= length(features)
  list(
    frame = as_frame(columns[keep]), group = names(labels)[[1]], by = names(labels)[-1],
    features = if (!is.null(parts$features)) names(features), response = deparse1(formula[[2]])
  )
}

other_columns <- function(data, excluded, labels) {
  if (is.null(data)) fail("A dot stands for the columns of `data`. Give `data`.")
  for (name in setdiff(excluded, names(data))) {
    fail("The formula leaves out ", quoted(name), ", but `data` has no such column.")
  }
  as.list(data)[!names(data) %in% c(excluded, unlist(lapply(labels, all.vars)))]
}

# Replicates go through the formula too, or `log(a) ~ group` would take the noise of `a`.
formula_noise <- function(noise_data, formula, by, columns) {
  if (!is.data.frame(noise_data)) {
    if (is.list(noise_data)) noise_data <- lapply(noise_data, formula_noise, formula, by, columns)
    return(noise_data)
  }
  parts <- formula_parts(formula)
  env <- environment(formula)
  # A column that is absent must not be found in the workspace instead.
  is_present <- function(expression) {
    used <- free_names(expression)
    found <- used %in% names(noise_data)
    any(found) && all(found[used %in% columns])
  }
  labels <- Filter(is_present, c(parts$group, parts$strata, labelled(lapply(by, as.name))))
  for (name in names(Filter(Negate(is_present), parts$features))) {
    fail("`noise_data` has no column for `", name, "`. Give it the same columns as `data`.")
  }
  features <- if (is.null(parts$features)) {
    other_columns(noise_data, NULL, labels)
  } else {
    evaluated(parts$features, noise_data, env, "`noise_data`")
  }
  as_frame(c(features, evaluated(labels, noise_data, env, "`noise_data`")))
}
