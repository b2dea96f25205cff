#' Draw a screen's effects
#'
#' Effects are in standard deviations, and in colour where `adj.p.value` is below 0.05. The
#' intervals are not adjusted for their number. A forest and a volcano need no Python.
#'
#' @param x A result of [wasserstein_screen()] or [by_feature()], or some of its rows.
#' @param kind `"forest"` draws the largest effects with their intervals. `"volcano"` draws every
#'   effect against its adjusted p-value. `"trend"` draws each feature's effect and interval in the
#'   periods' order, with `min_effect` as a line. `"matrix"` and `"map"` are a
#'   [table's][plot.wasserstein_table()], for one feature with `versus = "pairs"`.
#' @param top How many effects to draw or, in a volcano, to name if there is room: by default 20,
#'   and at most 100. How many lines a trend draws, of those with the highest lower ends: by default
#'   6, and at most 18.
#' @inheritParams plot.wasserstein_table
#' @return `x`, invisibly.
#' @examplesIf selinfot_available()
#' screen <- wasserstein_screen(. ~ am, mtcars)
#' plot(screen, top = 5)
#' plot(screen, "volcano")
#'
#' plot(wasserstein_screen(. - Day ~ Month, airquality, versus = "previous"), "trend")
#' @export
plot.wasserstein_screen <- function(x, kind = "forest", top = NULL, ...) {
  if (!all(screen_columns %in% names(x))) {
    return(NextMethod())
  }
  settings <- list(...)
  check_unused(settings[intersect(names(settings), c("type", "which"))], "kind")
  kind <- checked_kind(kind, c(table_kinds, "volcano"), top)
  switch(kind,
    forest = draw_forest(screen_forest(x, top), settings),
    volcano = draw_volcano(screen_volcano(x, top), settings),
    draw_overview(x, kind, top, settings)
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
by_effect <- function(screen) {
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

screen_forest <- function(screen, top = NULL) {
  top <- if (is.null(top)) 20 else checked_top(top)
  ranked <- by_effect(screen)
  shown <- utils::head(ranked, top)
  text <- forest_text(ranked, screen_columns[1:3], top)
  ends <- shown[c("conf.low", "conf.high")] * (shown$effect_size / shown$distance)
  c(effect_style(shown), list(
    rows = data.frame(statistic = shown$effect_size, ends), labels = text$rows, null = 0,
    title = with_share(text$title, top, nrow(ranked), "effects"), shown = shown
  ))
}

# What a volcano shows: the screen's rows with their `.x`, `.y`, `.ink`, `.shape` and `.name`.
screen_volcano <- function(screen, top = NULL) {
  top <- if (is.null(top)) 20 else checked_top(top)
  rows <- by_effect(screen)
  rows <- rows[!is.na(rows$adj.p.value), ]
  if (nrow(rows) == 0) {
    fail("The screen has no p-values to draw. Use `kind = \"forest\"`.", kind = "not_applicable")
  }
  style <- effect_style(rows)
  text <- forest_text(rows, screen_columns[1:3], top)
  # With no spread within its groups a feature's effect is infinite, and is drawn at the edge.
  endless <- is.infinite(rows$effect_size)
  edge <- 1.15 * max(rows$effect_size[!endless], 0)
  if (edge == 0) edge <- 1
  rows$.x <- pmin(rows$effect_size, edge) * ifelse((rows$mean_diff < 0) %in% TRUE, -1, 1)
  rows$.y <- -log10(pmax(rows$adj.p.value, 1e-300))
  rows$.ink <- style$inks
  rows$.shape <- ifelse(endless, 17, 16)
  rows$.name <- shortened(text$rows, 28)[seq_len(nrow(rows))]
  rows$.name[seq_len(nrow(rows)) > top | rows$.ink == inks[["grey"]]] <- NA
  sign <- "Negative where the group's mean is the lower"
  list(
    rows = rows, key = style$key, edge = edge, title = text$title, axis = style$axis,
    remark = paste0(sign, if (any(endless)) "; infinite at a triangle")
  )
}

volcano_height <- "-log10 of the adjusted p-value"

draw_volcano <- function(volcano, settings) {
  rows <- volcano$rows
  plot_frame(
    settings,
    xlim = c(-1, 1) * volcano$edge,
    ylim = c(0, (1.1 + 0.08 * length(volcano$key)) * max(rows$.y, 2)),
    xlab = volcano$axis, ylab = volcano_height, main = volcano$title, sub = volcano$remark
  )
  graphics::abline(h = -log10(0.05), lty = 3, col = inks[["grey"]])
  # From the smallest effect up, so that the largest are on top.
  upwards <- rows[rev(seq_len(nrow(rows))), ]
  graphics::points(
    upwards$.x, upwards$.y,
    pch = upwards$.shape, col = paste0(upwards$.ink, "b0"), cex = if (nrow(rows) > 2000) 0.5 else 1
  )
  draw_key(volcano$key, "top")
  named <- rows[!is.na(rows$.name), ]
  name_points(named$.name, named$.x, named$.y)
}
