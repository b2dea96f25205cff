# A call with no formula, as one with named columns: its `data`, `group`, `features` and `by`.
# If `group` is the labels themselves, they join the data, and a matrix becomes one column of it.
# `rows` holds the row names of what was joined, and `used` the columns that made the labels.
# `inside` is the public function's environment, and `env` is that of its caller.
named_columns <- function(data, inside, env) {
  expression <- eval(quote(substitute(group)), inside)
  group <- read_group(expression, data, inside, env)
  check_names(inside$features, "features")
  if (length(group) < 2) {
    if (is_wide(data) && (isS4(data) || !isTRUE(group %in% colnames(data)))) {
      fail("A matrix has no column of labels. Give `group` a label for each row.")
    }
    if (is.matrix(data)) data <- as.data.frame(data)
    return(list(data = data, group = group, features = inside$features, by = inside$by))
  }
  strata <- named_strata(inside$by, eval(quote(substitute(by)), inside), data)
  list(
    data = with_labels(data, group, strata), group = "(group)",
    features = if (is_wide(data)) "(matrix)" else inside$features,
    matrix_features = if (is_wide(data)) inside$features,
    by = if (is.null(strata)) inside$by else names(strata),
    rows = lapply(c(list(data = data, group = group, by = strata), strata), row_labels),
    used = if (is.call(expression)) free_names(expression),
    group_name = toString(deparse(expression, 500L, nlines = 1), width = 60)
  )
}

# A column's name, or each row's label. The caller's variables are tried before the data's columns.
read_group <- function(expression, data, inside, env) {
  own <- tryCatch(inside$group, error = identity)
  columns <- if (is.list(data)) names(data) else colnames(data)
  if ((is_string(own) && own %in% columns) || !any(free_names(expression) %in% columns)) {
    return(checked_group(own))
  }
  in_data <- read_in_data(expression, data, env)
  if (overrules(own, in_data)) {
    warn(paste0(
      "`group = ", deparse1(expression), "` was read from your variables, which differ from the ",
      "data's columns of those names. For a column, give its name in quotes."
    ))
    return(own)
  }
  if (is.name(expression) && !isS4(data)) as.character(expression) else checked_group(in_data)
}

# The value, or else the error. A sparse matrix holds no labels.
read_in_data <- function(expression, data, env) {
  if (is.matrix(data)) data <- as.data.frame(data)
  known <- if (is.list(data)) with_coded_missing(list(expression), data, env)
  tryCatch(eval(expression, known, env), error = identity)
}

overrules <- function(own, in_data) {
  is.atomic(own) && length(own) == NROW(in_data) && !identical(own, in_data)
}

checked_group <- function(value) {
  if (inherits(value, "error")) {
    fail("`group` takes a column's name, or a label for each row: ", conditionMessage(value), ".")
  }
  value
}

# The strata that are given as vectors, by name; NULL if `by` names columns.
named_strata <- function(by, expression, data) {
  if (is.null(by) || names_columns(by, data)) {
    return(NULL)
  }
  if (is_string(by)) fail("As `group` is a vector, `by` must be one too, or a data frame.")
  if (!is.list(by)) {
    return(stats::setNames(list(by), if (is.name(expression)) deparse1(expression) else "by"))
  }
  if (length(by) != sum(nzchar(unique(names(by))))) fail("Name each vector in `by`, and only once.")
  by
}

# Text with an entry for each row is the labels themselves.
names_columns <- function(value, data) {
  is.character(value) && is.list(data) && length(value) != NROW(data[[1]])
}

with_labels <- function(data, group, strata) {
  if (!is_wide(data) && !is.data.frame(data)) data <- as_frame(data)
  check_height(group, "group", data)
  for (stratum in strata) check_height(stratum, "by", data)
  if (is_wide(data)) data <- as_frame(list(`(matrix)` = data))
  for (name in names(strata)) {
    if (name %in% names(data) && !identical(data[[name]], strata[[name]])) {
      fail("`by` differs from the column ", quoted(name), " of `data`. Rename one of them.")
    }
    data[[name]] <- strata[[name]]
  }
  data[["(group)"]] <- group
  data
}

check_height <- function(labels, argument, data) {
  if (NROW(labels) != nrow(data)) {
    fail(
      "`", argument, "` has ", NROW(labels), " values, and the data has ", nrow(data), " rows. ",
      height_remedy(data, NROW(labels))
    )
  }
}

is_wide <- function(x) {
  is.matrix(x) || is_matrix_class(x)
}

# A matrix has followed its rows as one column of the frame, and crosses beside it.
with_matrix_apart <- function(arguments, features) {
  name <- unlist(arguments$features)
  if (length(name) != 1 || !is_wide(arguments$data[[name]])) {
    return(arguments)
  }
  matrix <- arguments$data[[name]]
  labels <- column_labels(matrix, if (name == "(matrix)") "V" else name)
  # Row names would only be copied.
  dimnames(matrix) <- list(NULL, labels)
  arguments$data <- as_frame(as.list(arguments$data)[names(arguments$data) != name])
  arguments$features <- if (!is.null(features)) as.list(unname(features))
  c(arguments, list(matrix = matrix))
}
