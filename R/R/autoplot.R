utils::globalVariables(".data")

#' Draw intervals with ggplot2
#'
#' Each interval is drawn in full, with its statistic, and a dotted line at the null value. Tables
#' and screens are laid out as by their `plot` methods, and their intervals are not adjusted.
#'
#' @param object A result of [wasserstein_test()], [wasserstein_2samp()] or [wasserstein_screen()],
#'   or up to 100 rows of a [wasserstein_table()].
#' @param top How many of a screen's effects to draw.
#' @param conf.level The confidence level. By default, the one that the test was run at.
#' @param ... Must be empty. Add layers, labels and themes to the plot instead.
#' @return A ggplot.
#' @examplesIf selinfot_available() && requireNamespace("ggplot2", quietly = TRUE)
#' ggplot2::autoplot(wasserstein_table(len ~ supp | dose, ToothGrowth))
#' @exportS3Method ggplot2::autoplot
autoplot.wasserstein_test <- function(object, conf.level = NULL, ...) { # nolint: object_name.
  check_unused(list(...), "conf.level")
  result <- at_level(object, conf.level, "conf.level")
  check_has_interval(result)
  rows <- tidy(result)
  interval_ggplot(rows, list(
    rows = rows, labels = pair_title(result), inks = inks[["blue"]], axis = result$internal$axis,
    null = result$null.value[[1]],
    title = paste0(percent(result), " interval (", result$guarantee, ")")
  ))
}

#' @rdname autoplot.wasserstein_test
#' @exportS3Method ggplot2::autoplot
autoplot.wasserstein_table <- function(object, ...) { # nolint: object_name.
  check_unused(list(...))
  check_columns(object, forest_columns)
  interval_ggplot(plain_table(object), table_forest(object))
}

#' @rdname autoplot.wasserstein_test
#' @exportS3Method ggplot2::autoplot
autoplot.wasserstein_screen <- function(object, top = 20, ...) { # nolint: object_name.
  check_unused(list(...), "top")
  check_columns(object, screen_columns)
  interval_ggplot(utils::head(by_effect(object, top), top), screen_forest(object, top))
}

check_columns <- function(table, needed) {
  for (name in setdiff(needed, names(table))) {
    fail("The plot needs the table's column ", quoted(name), ". Keep it.")
  }
}

# The plot's data are the table's own `rows`, for the user's layers, with what is drawn added.
interval_ggplot <- function(rows, forest) {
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
      ggplot2::scale_colour_identity(
        NULL, guide = "legend", breaks = unname(forest$key), labels = names(forest$key)
      ),
      ggplot2::theme(legend.position = "bottom", legend.direction = "vertical")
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
