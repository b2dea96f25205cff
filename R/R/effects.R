#' Draw a screen's effects
#'
#' Effects are in standard deviations, and in colour where `adj.p.value` is below 0.05. The
#' intervals are not adjusted for their number. This needs no Python.
#'
#' @param x A result of [wasserstein_screen()] or [by_feature()], or some of its rows.
#' @param kind `"forest"` draws the largest effects with their intervals. `"volcano"` draws every
#'   effect against its adjusted p-value.
#' @param top How many effects to draw or, in a volcano, to name if there is room; at most 100.
#' @inheritParams plot.wasserstein_table
#' @return `x`, invisibly.
#' @examplesIf selinfot_available()
#' screen <- wasserstein_screen(. ~ am, mtcars)
#' plot(screen, top = 5)
#' plot(screen, "volcano")
#' @export
plot.wasserstein_screen <- function(x, kind = "forest", top = 20, ...) {
  if (!all(screen_columns %in% names(x))) {
    return(NextMethod())
  }
  settings <- list(...)
  check_unused(settings[intersect(names(settings), c("type", "which"))], "kind")
  switch(one_of(kind, "kind", c("forest", "volcano")),
    forest = draw_forest(screen_forest(x, top), settings),
    volcano = draw_volcano(x, top, settings)
  )
  invisible(x)
}

screen_columns <- c(
  "feature", "group", "versus", "distance", "conf.low", "conf.high", "effect_size", "mean_diff",
  "location", "spread", "shape", "adj.p.value"
)

effect_inks <- c(
  "differs mostly in location" = "blue", "mostly in spread or shape" = "orange",
  "categories differ" = "green", "adjusted p not below 0.05" = "grey"
)

# The rows that have an effect, from the largest down.
by_effect <- function(screen, top) {
  if (!is.numeric(top) || !isTRUE(top %in% 1:100)) {
    fail("`top` must be a whole number from 1 to 100, not ", deparse1(top), ".")
  }
  ranked <- plain_table(screen)[order(-screen$effect_size, na.last = NA), ]
  if (nrow(ranked) == 0) fail("The screen has no row with an effect to draw. Give one that has.")
  ranked
}

# Each row's ink, the key to those that are used, and the axis label.
effect_style <- function(rows) {
  kind <- ifelse(rows$location >= pmax(rows$spread, rows$shape), 1, 2)
  kind[is.na(rows$location)] <- 3
  kind[!(rows$adj.p.value < 0.05) %in% TRUE] <- 4
  key <- stats::setNames(inks[effect_inks], names(effect_inks))
  unit <- if (anyNA(rows$location)) "SDs (categories: shares)" else "standard deviations"
  list(inks = unname(key[kind]), key = key[sort(unique(kind))], axis = paste("Distance, in", unit))
}

screen_forest <- function(screen, top = 20) {
  ranked <- by_effect(screen, top)
  shown <- utils::head(ranked, top)
  text <- forest_text(ranked, screen_columns[1:3], top)
  counts <- format(c(nrow(shown), nrow(ranked)), big.mark = ",", trim = TRUE)
  part <- if (nrow(ranked) > top) paste("the largest", counts[[1]], "of", counts[[2]], "effects")
  ends <- shown[c("conf.low", "conf.high")] * (shown$effect_size / shown$distance)
  c(effect_style(shown), list(
    rows = data.frame(statistic = shown$effect_size, ends), labels = text$rows, null = 0,
    title = trimws(paste(c(text$title, part), collapse = "\n"))
  ))
}

draw_volcano <- function(screen, top, settings) {
  rows <- by_effect(screen, top)
  rows <- rows[is.finite(rows$effect_size) & !is.na(rows$adj.p.value), ]
  if (nrow(rows) == 0) {
    fail("The screen has no p-values to draw. Use `kind = \"forest\"`.", kind = "not_applicable")
  }
  x <- rows$effect_size * ifelse((rows$mean_diff < 0) %in% TRUE, -1, 1)
  y <- -log10(pmax(rows$adj.p.value, 1e-300))
  style <- effect_style(rows)
  text <- forest_text(rows, screen_columns[1:3], top)
  plot_frame(
    settings,
    xlim = c(-1.1, 1.1) * max(abs(x)), ylim = c(0, (1.1 + 0.08 * length(style$key)) * max(y, 2)),
    xlab = style$axis, ylab = "-log10 of the adjusted p-value", main = text$title,
    sub = "Negative where the group's mean is the lower"
  )
  graphics::abline(h = -log10(0.05), lty = 3, col = inks[["grey"]])
  # From the smallest effect up, so that the largest are on top.
  size <- if (length(x) > 2000) 0.5 else 1
  graphics::points(rev(x), rev(y), pch = 16, col = rev(paste0(style$inks, "b0")), cex = size)
  draw_key(style$key, "top")
  named <- which(utils::head(style$inks, top) != inks[["grey"]])
  draw_names(shortened(text$rows[named], 28), x[named], y[named])
}

# A name points inwards, and gives way to those before it.
draw_names <- function(labels, x, y) {
  width <- graphics::strwidth(labels, cex = 0.75)
  height <- 1.3 * graphics::strheight("M", cex = 0.75)
  middle <- x - sign(x) * (width / 2 + graphics::strwidth("m", cex = 0.75))
  drawn <- integer()
  for (place in seq_along(labels)) {
    beside <- abs(middle[drawn] - middle[[place]]) < (width[drawn] + width[[place]]) / 2
    if (!any(beside & abs(y[drawn] - y[[place]]) < height)) drawn <- c(drawn, place)
  }
  if (length(drawn)) graphics::text(middle[drawn], y[drawn], labels[drawn], cex = 0.75)
}
