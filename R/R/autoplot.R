utils::globalVariables(".data")

#' Draw with ggplot2
#'
#' Each interval is drawn in full, with its statistic, and a dotted line at the null value. Tables
#' and screens are laid out as by their `plot` methods, and their intervals are not adjusted.
#'
#' @param object A result of [wasserstein_test()], [wasserstein_2samp()], [wasserstein_table()] or
#'   [wasserstein_screen()].
#' @param kind,top,sort As for [plot.wasserstein_table()] and [plot.wasserstein_screen()].
#' @param conf.level The confidence level. By default, the one that the test was run at.
#' @param ... Must be empty. Add layers, labels and themes to the plot instead.
#' @return A ggplot.
#' @examplesIf selinfot_available() && requireNamespace("ggplot2", quietly = TRUE)
#' ggplot2::autoplot(wasserstein_table(len ~ supp | dose, ToothGrowth))
#' ggplot2::autoplot(wasserstein_table(weight ~ feed, chickwts), kind = "matrix")
#' @exportS3Method ggplot2::autoplot
autoplot.wasserstein_test <- function(object, conf.level = NULL, ...) { # nolint: object_name.
  check_unused(list(...), "conf.level")
  result <- at_level(object, conf.level, "conf.level")
  check_has_interval(result)
  rows <- tidy(result)
  interval_ggplot(list(
    rows = rows, labels = pair_title(result), inks = inks[["blue"]], axis = result$internal$axis,
    null = result$null.value[[1]], shown = rows,
    title = paste0(percent(result), " interval (", result$guarantee, ")")
  ))
}

#' @rdname autoplot.wasserstein_test
#' @exportS3Method ggplot2::autoplot
autoplot.wasserstein_table <- function(object, kind = "forest", ..., # nolint: object_name.
                                       top = NULL, sort = FALSE) {
  check_unused(list(...), c("kind", "top", "sort"))
  check_columns(object, forest_columns)
  kind <- checked_kind(kind, table_kinds, top, sort)
  if (kind == "forest") {
    interval_ggplot(table_forest(object, top, sort))
  } else {
    overview_ggplot(object, kind, top)
  }
}

#' @rdname autoplot.wasserstein_test
#' @exportS3Method ggplot2::autoplot
autoplot.wasserstein_screen <- function(object, top = NULL, ..., # nolint: object_name.
                                        kind = "forest") {
  check_unused(list(...), c("kind", "top"))
  check_columns(object, screen_columns)
  # The kind may come second, as it does in plot().
  if (is.character(top) && missing(kind)) {
    return(autoplot.wasserstein_screen(object, kind = top))
  }
  kind <- checked_kind(kind, c(table_kinds, "volcano"), top)
  switch(kind,
    forest = interval_ggplot(screen_forest(object, top)),
    volcano = volcano_ggplot(screen_volcano(object, top)),
    overview_ggplot(object, kind, top)
  )
}

check_columns <- function(table, needed) {
  for (name in setdiff(needed, names(table))) {
    fail("The plot needs the table's column ", quoted(name), ". Keep it.")
  }
}

# The plot's data are the table's own rows, for the user's layers, with what is drawn added.
interval_ggplot <- function(forest) {
  rows <- forest$shown
  # By place, since shortened labels may be equal.
  rows$.height <- rev(seq_len(nrow(rows)))
  rows[c(".x", ".low", ".high")] <- forest$rows[c("statistic", "conf.low", "conf.high")]
  rows$.ink <- forest$inks
  lacking <- lacking_results(forest$rows)
  rows$.x[nzchar(lacking)] <- NA
  labels <- paste0(forest$labels, ifelse(nzchar(lacking), paste0(" (", lacking, ")"), ""))
  beside <- ggplot2::waiver()
  if (!is.null(forest$beside)) beside <- ggplot2::dup_axis(labels = forest$beside)
  ends <- ggplot2::aes(x = .data$.low, xend = .data$.high, yend = .data$.height)
  plot <- ggplot2::ggplot(rows, ggplot2::aes(x = .data$.x, y = .data$.height))
  if (is.null(forest$key)) {
    drawn <- list(
      ggplot2::geom_segment(ends, colour = forest$inks, na.rm = TRUE),
      ggplot2::geom_point(colour = forest$inks, na.rm = TRUE)
    )
  } else {
    drawn <- list(
      ggplot2::aes(colour = .data$.ink),
      ggplot2::geom_segment(ends, na.rm = TRUE), ggplot2::geom_point(na.rm = TRUE),
      ggplot_key(forest$key)
    )
  }
  plot + drawn +
    ggplot2::geom_vline(xintercept = forest$null, linetype = "dotted", colour = inks[["grey"]]) +
    ggplot2::scale_y_continuous(
      breaks = rows$.height, labels = labels, minor_breaks = NULL, sec.axis = beside,
      expand = ggplot2::expansion(add = 0.6)
    ) +
    ggplot2::labs(x = forest$axis, y = NULL, title = forest$title) +
    if (!is.null(forest$beside)) ggplot2::scale_x_continuous(breaks = 0, minor_breaks = NULL)
}

volcano_ggplot <- function(volcano) {
  names <- ggplot2::aes(label = .data$.name, hjust = ifelse(.data$.x > 0, 1.2, -0.2))
  ggplot2::ggplot(volcano$rows, ggplot2::aes(.data$.x, .data$.y)) +
    ggplot2::geom_hline(yintercept = -log10(0.05), linetype = "dotted", colour = inks[["grey"]]) +
    ggplot2::geom_point(ggplot2::aes(colour = .data$.ink, shape = .data$.shape), alpha = 0.7) +
    ggplot2::geom_text(names, size = 3, check_overlap = TRUE, na.rm = TRUE) +
    ggplot2::scale_shape_identity() +
    ggplot2::expand_limits(x = c(-1, 1) * volcano$edge, y = 0) +
    ggplot_key(volcano$key) +
    ggplot2::labs(
      x = paste0(volcano$axis, "\n", volcano$remark), y = volcano_height, title = volcano$title
    )
}

ggplot_key <- function(key) {
  list(
    ggplot2::scale_colour_identity(
      NULL, guide = "legend", breaks = unname(key), labels = names(key)
    ),
    ggplot2::theme(legend.position = "bottom", legend.direction = "vertical")
  )
}
