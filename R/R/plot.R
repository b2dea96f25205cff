#' Plot a result
#'
#' @param x A result of [wasserstein_test()] or [wasserstein_2samp()].
#' @param kind `"interval"` draws the interval beside the naive one. `"coupling"` draws the plan
#'   over the data, in the two features that cost most. `"density"` draws the statistic's truncated
#'   density, which shows why an interval is long. By default the interval, or the coupling for
#'   a permutation test.
#' @param conf.level The confidence level. By default, the one that the test was run at; any
#'   other needs Python.
#' @param ... Passed to [plot.default()] for the frame, such as `main` and `xlim`.
#' @return `x`, invisibly.
#' @examplesIf selinfot_available()
#' result <- wasserstein_test(. ~ Species, iris, subset = Species != "setosa")
#' plot(result)
#' plot(result, "coupling")
#' plot(result, "density")
#' @export
plot.wasserstein_test <- function(x, kind = NULL, conf.level = NULL, ...) {
  check_unused(list(...)[intersect(names(list(...)), c("type", "which"))], "kind")
  result <- at_level(x, conf.level, "conf.level")
  if (is.null(kind)) kind <- if (is.null(result$conf.int)) "coupling" else "interval"
  kinds <- list(interval = plot_interval, coupling = plot_coupling, density = plot_density)
  kinds[[one_of(kind, "kind", names(kinds))]](result, list(...))
  invisible(x)
}

# Told apart by colour-blind readers.
inks <- c(blue = "#0072b2", orange = "#d55e00", grey = "#777777")

plot_frame <- function(settings, ...) {
  defaults <- list(x = NA, y = NA, type = "n", ...)
  do.call(graphics::plot.default, utils::modifyList(defaults, settings), quote = TRUE)
}

versus <- function(result) {
  paste(result$levels, collapse = " v ")
}

plot_interval <- function(result, settings) {
  check_has_interval(result)
  rows <- result$internal$coefficients
  level <- format(100 * attr(result$conf.int, "conf.level"), digits = 12)
  plot_frame(
    settings,
    xlim = result$internal$window, ylim = c(0.5, nrow(rows) + 0.6), yaxt = "n", ylab = "",
    xlab = "Signed cost of the chosen matching, on noise-free values",
    main = paste0(versus(result), ": ", level, "% intervals")
  )
  graphics::abline(v = result$null.value, lty = 3, col = inks[["grey"]])
  labels <- paste0(rownames(rows), " (", c(result$guarantee, "not valid"), ")")
  for (row in seq_len(nrow(rows))) {
    ink <- inks[[c("blue", "grey")[[row]]]]
    height <- nrow(rows) + 1 - row
    draw_interval(rows[row, ], height, ink)
    graphics::text(mean(graphics::par("usr")[1:2]), height, labels[[row]], pos = 3, col = ink)
  }
}

plot_coupling <- function(result, settings) {
  cells <- result$internal$coupling
  points <- result$internal$state$points[, cells$columns, drop = FALSE]
  labels <- result$features[cells$columns]
  side <- rep(1:2, result$nobs)
  flat <- length(labels) == 1
  if (flat) points <- cbind(points, 2 - side)
  remarks <- c(
    if (length(result$features) > 2) {
      paste("The 2 of", length(result$features), "features that cost most.")
    },
    if (length(cells$x) < cells$total) paste(length(cells$x), "of", cells$total, "lines are drawn.")
  )
  plot_frame(
    settings,
    xlim = range(points[, 1]), ylim = range(points[, 2]) + c(0, 0.15) * diff(range(points[, 2])),
    xlab = labels[[1]], ylab = if (flat) "" else labels[[2]], yaxt = if (flat) "n" else "s",
    main = paste("An optimal matching: distance", signif(result$estimate, 4)),
    sub = paste(remarks, collapse = " ")
  )
  from <- points[cells$x, , drop = FALSE]
  to <- points[result$nobs[[1]] + cells$y, , drop = FALSE]
  graphics::segments(
    from[, 1], from[, 2], to[, 1], to[, 2],
    col = grDevices::adjustcolor(inks[["grey"]], 0.45), lwd = 0.3 + 1.2 * cells$shares
  )
  graphics::points(points, pch = c(16, 15)[side], col = inks[side])
  graphics::legend("top", legend = result$levels, pch = c(16, 15), col = inks, ncol = 2, bty = "n")
}

plot_density <- function(result, settings) {
  curve <- result$internal$density
  if (is.null(curve)) {
    fail(
      "Only `method = \"conditional\"` has a truncated density. Use `kind = \"coupling\"`.",
      kind = "not_applicable"
    )
  }
  plot_frame(
    settings,
    xlim = range(curve$x), ylim = c(0, 1.5), yaxt = "n", xlab = "Statistic", ylab = "",
    main = versus(result)
  )
  fills <- grDevices::adjustcolor(inks, 0.25)
  box <- graphics::par("usr")
  ends <- pmin(pmax(result$truncation, box[[1]]), box[[2]])
  graphics::rect(box[1:2], box[[3]], ends, box[[4]], col = fills[[3]], border = NA)
  outline <- c(min(curve$x), curve$x, max(curve$x))
  graphics::polygon(outline, c(0, curve$y, 0), col = fills[[1]], border = NA)
  graphics::lines(curve, col = inks[["blue"]])
  graphics::abline(v = result$statistic, col = inks[["orange"]], lwd = 2)
  keys <- c(
    paste("density if the target is", signif(result$null.value, 6)), "statistic",
    "ruled out by the event"
  )
  graphics::legend(
    "top",
    legend = keys, col = c(inks[1:2], fills[[3]]), lwd = c(1, 2, 8), bg = "white", cex = 0.8
  )
}
