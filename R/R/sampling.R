# The options that give each row a value: how the rows were sampled.
sampling_options <- c("weights", "freq_weights", "cluster")

# Their `values`, evaluated in the data as lm() does with weights, and the columns `used` for them.
# `inside` is the public function's environment, and `env` its caller's.
sampling_columns <- function(data, inside, env) {
  values <- list()
  used <- character()
  for (name in sampling_options) {
    expression <- do.call(substitute, list(as.name(name), inside))
    value <- tryCatch(
      # Without a column, R's own evaluation finds the right variable even through lapply().
      if (any(free_names(expression) %in% names(data))) {
        eval(expression, with_coded_missing(list(expression), data, env), env)
      } else {
        get(name, inside)
      },
      error = function(error) fail("`", name, "` cannot be evaluated: ", conditionMessage(error), ".")
    )
    if (is_string(value)) {
      if (!value %in% names(data)) {
        fail("`", name, "` names ", quoted(value), ", but `data` has no such column.")
      }
      value <- stats::reformulate(deparse(as.name(value), backtick = TRUE))
    }
    if (inherits(value, "formula") && length(value) == 2) {
      expression <- checked_label(value[[2]])
      value <- evaluated(labelled(list(expression)), data, environment(value))
      if (length(value) == 1) value <- value[[1]]
    }
    if (is.null(value)) next
    if (!is.atomic(value) || NCOL(value) != 1) {
      fail("`", name, "` must be a column of `data`, or a vector with one value for each row.")
    }
    load_methods(value)
    values[[name]] <- value
    if (is.language(expression)) used <- c(used, all.vars(expression))
  }
  list(values = values, used = used)
}

# They join the frame, so that they follow `subset`, and a dot leaves their columns out.
with_sampling <- function(design, sampling, error_columns) {
  columns <- as.list(design$frame)
  if (is.null(design$features)) {
    spent <- setdiff(sampling$used, c(design$group, design$by, error_columns))
    columns <- columns[!names(columns) %in% spent]
  }
  design$sampling <- sprintf("(%s)", names(sampling$values))
  design$frame <- as_frame(c(columns, stats::setNames(sampling$values, design$sampling)))
  design
}

# With two samples each is a list of two vectors, or of one and NULL.
sampling_pair <- function(value, name) {
  if (!is.list(value) || length(value) != 2 || !is.null(names(value)) && !setequal(names(value), c("x", "y"))) {
    fail("With two samples, `", name, "` takes one vector for each: `", name, " = list(of_x, of_y)`.")
  }
  if (is.null(names(value))) value else list(value[["x"]], value[["y"]])
}
