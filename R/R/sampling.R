# The options that give each row a value: how the rows were sampled.
sampling_options <- c("weights", "freq_weights", "cluster", "within")
combining_options <- c("cluster", "within")

# Their `values`, evaluated in the data as lm() does with weights, and the columns `used` for them.
# `inside` is the public function's environment, `call` its call, and `env` its caller's.
sampling_columns <- function(formula, data, inside, call, env) {
  found <- lapply(stats::setNames(nm = intersect(sampling_options, names(inside))), function(name) {
    expression <- do.call(substitute, list(as.name(name), inside))
    if (!any(free_names(expression) %in% names(data))) {
      return(sampling_column(name, expression, get(name, inside), data))
    }
    # What came through `...`, as from lapply(), was written where the formula was.
    if (!name %in% names(call) && !is.null(formula)) env <- environment(formula)
    known <- with_coded_missing(list(expression), data, env)
    sampling_column(name, expression, eval(expression, known, env), data)
  })
  list(
    values = Filter(Negate(is.null), lapply(found, `[[`, "value")),
    used = unlist(lapply(found, `[[`, "used"))
  )
}

# The value may in turn name a column, as "id" or `~id`; for `combining_options`, several.
sampling_column <- function(name, expression, value, data) {
  value <- tryCatch(value, error = function(error) {
    fail("`", name, "` cannot be evaluated: ", conditionMessage(error), ".")
  })
  value <- names_as_formula(value, name, data)
  if (inherits(value, "formula") && length(value) == 2) {
    expression <- value[[2]]
    terms <- if (name %in% combining_options) operands(expression, "+") else list(expression)
    value <- evaluated(labelled(lapply(terms, checked_label)), data, environment(value))
    if (length(terms) > 1) {
      return(list(value = as_frame(value), used = all.vars(expression)))
    }
    if (length(value) == 1) value <- value[[1]]
  }
  checked_sampling(name, expression, value)
}

checked_sampling <- function(name, expression, value) {
  if (is.null(value)) {
    return(NULL)
  }
  if (is.data.frame(value) && name %in% combining_options) {
    frame <- structure(as_frame(as.list(value)), row.names = attr(value, "row.names"))
    return(list(value = frame, used = names(value)))
  }
  if (!is.atomic(value) || NCOL(value) != 1) {
    fail("`", name, "` must be a column of `data`, or a vector with one value for each row.")
  }
  load_methods(value)
  list(value = value, used = if (is.language(expression)) all.vars(expression))
}

names_as_formula <- function(value, name, data) {
  # Text with an entry for each row is the ids themselves.
  several <- name %in% combining_options && is.character(value) && any(value %in% names(data)) &&
    length(value) != NROW(data[[1]])
  if (!is_string(value) && !several) {
    return(value)
  }
  for (absent in setdiff(value, names(data))) {
    fail("`", name, "` names ", quoted(absent), ", but `data` has no such column.")
  }
  joined <- Reduce(function(left, right) call("+", left, right), lapply(value, as.name))
  stats::as.formula(call("~", joined))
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

# The default method takes no pairs, so the advice names one that does.
refuse_paired <- function(method) {
  permutes <- is_string(method) && startsWith(method, "pe")
  slices <- is_string(method) && startsWith(method, "s")
  method <- if (permutes) "permutation" else if (slices) "sliced" else "population"
  fail(
    "`paired` would match the rows by their order. In its place, name the column that identifies ",
    "each pair, as in `cluster = id, method = ", quoted(method), "`. Or give two samples: ",
    paired_call(method), "."
  )
}

paired_call <- function(method = "population") {
  paste0("`wasserstein_test(x, y, paired = TRUE, method = ", quoted(method), ")`")
}

# With two samples each is a list of two vectors, or of one and NULL.
sampling_pair <- function(value, name) {
  sides <- if (is.null(names(value))) 1:2 else match(c("x", "y"), names(value))
  if (!is.list(value) || length(value) != 2 || anyNA(sides)) {
    fail("With two samples, give one vector for each: `", name, " = list(of_x, of_y)`.")
  }
  lapply(sides, function(side) value[[side]])
}
