#' Draw a table
#'
#' The intervals are not adjusted for their number. A forest needs no Python; the other kinds do.
#'
#' @param x A result of [wasserstein_table()], or some of its rows.
#' @param kind What to draw.
#' * `"forest"`: up to 100 intervals. One that runs far off the scale ends in an arrow, with its end
#'   written beneath it. If the features' units differ widely, each gets its own scale, and the
#'   numbers are written beside the intervals.
#' * `"matrix"`: a table of all pairs as a heat map, with similar groups side by side, and a dot
#'   where `adj.p.value` is below 0.05. It shows `distance` or, for `method = "sliced"`, the
#'   corrected `statistic`.
#' * `"map"`: the same groups as points, placed by metric multidimensional scaling. Its stress is
#'   the root mean square error of the map's distances, relative to the table's.
#' * `"trend"`: each feature's estimate and interval in the periods' order. The periods are the
#'   groups, as with `versus = "previous"` or a `reference`, or else the strata.
#' @param ... Passed to [plot.default()] for the frame, such as `main` and `xlim`.
#' @param top How many of the largest rows a forest draws; by default, all. How many lines a trend
#'   draws, of those with the highest lower ends: by default 6, and at most 18.
#' @param sort Whether to draw a forest from the largest `statistic` down, as `top` also does.
#' @return `x`, invisibly.
#' @examplesIf selinfot_available()
#' plot(wasserstein_table(len ~ supp | dose, ToothGrowth))
#'
#' feeds <- wasserstein_table(weight ~ feed, chickwts)
#' plot(feeds, sort = TRUE)
#' plot(feeds, "matrix")
#' plot(feeds, "map")
#' @export
plot.wasserstein_table <- function(x, kind = "forest", ..., top = NULL, sort = FALSE) {
  if (!all(forest_columns %in% names(x))) {
    return(NextMethod())
  }
  kind <- checked_kind(kind, table_kinds, top, sort)
  if (kind == "forest") {
    draw_forest(table_forest(x, top, sort), list(...))
  } else {
    draw_overview(x, kind, top, list(...))
  }
  invisible(x)
}

table_kinds <- c("forest", "matrix", "map", "trend")

checked_kind <- function(kind, kinds, top, sort = FALSE) {
  kind <- one_of(kind, "kind", kinds)
  if (!isFALSE(sort) && !(isTRUE(sort) && kind == "forest")) {
    fail("`sort` must be `FALSE` or, for `kind = \"forest\"`, `TRUE`.")
  }
  if (!is.null(top) && kind %in% c("matrix", "map")) {
    fail("A matrix or a map shows every group. Leave `top` out.")
  }
  kind
}

# The kinds that tables and screens draw alike, with base graphics and with ggplot2.
draw_overview <- function(table, kind, top, settings) {
  switch(kind,
    matrix = draw_matrix(prepared(table, kind), settings),
    map = draw_map(prepared(table, kind), settings),
    trend = draw_trend(table_trend(table, top), settings)
  )
}

overview_ggplot <- function(table, kind, top) {
  switch(kind,
    matrix = matrix_ggplot(prepared(table, kind)),
    map = map_ggplot(prepared(table, kind)),
    trend = trend_ggplot(table_trend(table, top))
  )
}

# The numbers behind a matrix, a map or a trend, which are those that Python's own plots draw.
prepared <- function(table, kind, top = NULL) {
  columns <- as.list(table)[names(table) != "note"]
  sides <- intersect(c("group1", "group2", "group", "versus"), names(columns))
  first <- match(TRUE, names(columns) %in% c("group1", "feature"))
  labels <- c(names(columns)[seq_len(first - 1)], sides)
  columns[labels] <- Map(sortable_labels, columns[labels], labels)
  ask_python("plot", list(
    kind = kind, data = as_frame(columns), top = top, axis = forest_axis(table)$label,
    min_effect = c(attr(table, "min_effect"), 0)[[1]]
  ))
}

# Times cross as their own clock shows them, if it tells them apart. Other labels keep R's order.
sortable_labels <- function(column, name) {
  clock <- if (is_time(column)) as.POSIXct(format(column, "%Y-%m-%d %H:%M:%OS6"), "UTC")
  if (!is.null(clock) && length(unique(clock)) == length(unique(column))) {
    clock
  } else if (is.character(column)) {
    as_numbers(column)
  } else {
    as_labels(column, name, column)
  }
}

# A table's groups may be text that was written for numbers.
as_numbers <- function(text) {
  numbers <- utils::type.convert(text, as.is = TRUE)
  if (is.integer(numbers) && identical(as.character(numbers), text)) numbers else text
}
