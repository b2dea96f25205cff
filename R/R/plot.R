#' Plot a result
#'
#' @param x A result of [wasserstein_test()] or [wasserstein_2samp()].
#' @param kind By default the interval, or the coupling if there is none.
#' * `"interval"`: the interval, beside any naive one.
#' * `"features"`: the largest effects of [by_feature()]. It needs Python.
#' * `"shift"`: the difference of a feature's two quantile functions, with a conservative band for
#'   the whole curve if the rows are independent. It needs Python.
#' * `"ecdf"`: a feature's two distribution functions. The area between them is its distance.
#'   Here and in `"shift"`, if both groups are mostly one value, those levels are squeezed.
#' * `"coupling"`: the plan over the data, in the two features that cost most. The sliced
#'   distance has none.
#' * `"density"`: the law that gives the p-value, for the conditional method.
#' * `"null"`: the permuted distances and the observed one.
#' @param conf.level The confidence level. By default, the one that the test was run at; any
#'   other needs Python.
#' @param ... Passed to [plot.default()] for the frame, such as `main` and `xlim`.
#' @param feature The name of the feature for `"shift"` or `"ecdf"`. By default, the one that costs
#'   most; any other needs Python.
#' @return `x`, invisibly.
#' @examplesIf selinfot_available()
#' result <- wasserstein_test(. ~ Species, iris, subset = Species != "setosa")
#' plot(result)
#' plot(result, "features")
#' plot(result, "shift")
#' plot(result, "coupling")
#' plot(result, "ecdf", feature = "Sepal.Width")
#' plot(wasserstein_test(len ~ supp, ToothGrowth, method = "permutation"), "null")
#' @export
plot.wasserstein_test <- function(x, kind = NULL, conf.level = NULL, ..., feature = NULL) {
  settings <- list(...)
  check_unused(settings[intersect(names(settings), c("type", "which"))], "kind")
  result <- at_level(x, conf.level, "conf.level")
  kinds <- list(
    interval = plot_interval, coupling = plot_coupling, density = plot_density,
    features = function(result, settings) draw_forest(screen_forest(by_feature(result)), settings),
    shift = function(...) plot_shift(..., feature), ecdf = function(...) plot_ecdf(..., feature),
    null = plot_null
  )
  if (is.null(kind)) kind <- if (is.null(feature)) usual_kind(result) else "ecdf"
  kind <- one_of(kind, "kind", names(kinds))
  if (!is.null(feature) && !kind %in% c("ecdf", "shift")) {
    fail("`feature` applies only to `kind = \"ecdf\"` and `\"shift\"`. Leave it out.")
  }
  kinds[[kind]](result, settings)
  invisible(x)
}

usual_kind <- function(result) {
  if (is.null(result$conf.int)) "coupling" else "interval"
}

# Told apart by colour-blind readers.
inks <- c(blue = "#0072b2", orange = "#d55e00", grey = "#777777", green = "#009e73")

plot_frame <- function(settings, ...) {
  defaults <- list(x = NA, y = NA, type = "n", ...)
  do.call(graphics::plot.default, utils::modifyList(defaults, settings), quote = TRUE)
}

# Name each point where no earlier name or any of them is in the way. Count those left out.
name_points <- function(labels, x, y, cex = 0.75) {
  gap <- graphics::xyinch(0.06, 0.06)
  half_height <- 0.7 * graphics::strheight("M", cex = cex)
  edges <- graphics::par("usr")[1:2]
  # The centre of each thing that is drawn, and half of its width and height.
  taken <- cbind(x, y, rep(gap[[1]] / 2, length(x)), rep(gap[[2]] / 2, length(x)))
  for (place in seq_along(labels)) {
    half <- c(graphics::strwidth(labels[[place]], cex = cex) / 2, half_height)
    for (side in list(c(1, 0), c(-1, 0), c(0, 1), c(0, -1))) {
      centre <- c(x[[place]], y[[place]]) + side * (half + gap)
      overlaps <- abs(taken[, 1] - centre[[1]]) < taken[, 3] + half[[1]] &
        abs(taken[, 2] - centre[[2]]) < taken[, 4] + half[[2]]
      if (!any(overlaps) && all(findInterval(centre[[1]] + c(-1, 1) * half[[1]], edges) == 1)) {
        graphics::text(centre[[1]], centre[[2]], labels[[place]], cex = cex)
        taken <- rbind(taken, c(centre, half))
        break
      }
    }
  }
  2 * length(labels) - nrow(taken)
}

pair_title <- function(result) {
  paste(shortened(result$levels, 25), collapse = " vs ")
}

percent <- function(result) {
  paste0(format(100 * level_of(result), digits = 12), "%")
}

plot_interval <- function(result, settings) {
  check_has_interval(result)
  rows <- result$internal$coefficients
  plot_frame(
    settings,
    xlim = result$internal$window, ylim = c(0.5, nrow(rows) + 0.6), yaxt = "n", ylab = "",
    xlab = result$internal$axis,
    main = paste0(pair_title(result), ": ", percent(result), " interval", if (nrow(rows) > 1) "s")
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
  if (isTRUE(result$internal$sliced)) {
    fail(
      "The sliced distance averages a plan for each direction, so it has no single plan. To see ",
      "how the groups differ, plot `kind = \"features\"` or `kind = \"ecdf\"`.",
      kind = "not_applicable"
    )
  }
  if (is.null(cells)) {
    fail("The rows were too many for one plan. Use `kind = \"ecdf\"`.", kind = "not_applicable")
  }
  sizes <- cells$sizes
  points <- cells$points
  labels <- shortened(result$features[cells$columns])
  side <- rep(1:2, sizes)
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
  to <- points[sizes[[1]] + cells$y, , drop = FALSE]
  graphics::segments(
    from[, 1], from[, 2], to[, 1], to[, 2],
    col = grDevices::adjustcolor(inks[["grey"]], 0.45), lwd = 0.3 + 1.2 * cells$shares
  )
  graphics::points(points, pch = c(16, 15)[side], col = inks[side])
  keys <- shortened(result$levels, 25)
  graphics::legend("top", legend = keys, pch = c(16, 15), col = inks, ncol = 2, bty = "n")
}

plot_density <- function(result, settings) {
  # Format 2 kept the truncated density even where the p-value did not use it.
  unsure <- result$format < 3 && endsWith(result$method, "(hybrid)")
  can_ask <- unsure && selinfot_available()
  law <- if (can_ask) ask_about(result, "law") else result$internal$law
  if (!is.null(law)) {
    return(plot_law(result, law, settings))
  }
  curve <- result$internal$density
  if (is.null(curve)) {
    fail(
      "This method has no truncated density. Use `kind = ", quoted(usual_kind(result)), "`.",
      kind = "not_applicable"
    )
  }
  plot_frame(
    settings,
    xlim = range(curve$x), ylim = c(0, 1.5), yaxt = "n", xlab = "Statistic", ylab = "",
    main = pair_title(result),
    sub = if (unsure && !can_ask) "The p-value may come from another law. Python is needed to tell."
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

plot_law <- function(result, law, settings) {
  plot_frame(
    settings,
    xlim = range(law$values), ylim = c(0, 1.3), yaxt = "n", ylab = "Density",
    xlab = law$axis_label, main = p_title(result)
  )
  tail <- law$values[law$in_tail]
  shade <- grDevices::adjustcolor(inks[["orange"]], 0.3)
  outline <- c(tail[1], tail, tail[length(tail)])
  graphics::polygon(outline, c(0, law$heights[law$in_tail], 0), col = shade, border = NA)
  graphics::lines(law$values, law$heights, col = inks[["blue"]], lwd = 2)
  graphics::abline(v = law$observed, col = inks[["orange"]], lwd = 2)
  keys <- c(paste("under H0:", law$name), "observed")
  graphics::legend("top", legend = keys, col = inks, lwd = 2, bg = "white", cex = 0.8)
}

p_title <- function(result) {
  p_value <- if (result$p.value < 1e-300) "< 1e-300" else paste("=", signif(result$p.value, 3))
  paste0(pair_title(result), "\np ", p_value)
}

plot_shift <- function(result, settings, feature) {
  curve <- ask_about(result, "shift", column = feature_place(result, feature))
  seen <- range(0, curve$difference, curve$low, curve$high, finite = TRUE)
  groups <- shortened(result$levels, 18)
  band <- paste(percent(result), "band for the whole curve")
  if (is.null(curve$low)) band <- "No band: the rows are weighted or clustered"
  plot_frame(
    settings,
    xlim = 0:1, ylim = seen + c(-0.06, 0.06) * diff(seen), xaxs = "i", xlab = "Quantile level",
    xaxt = if (is.null(curve$axis)) "s" else "n",
    ylab = paste("Quantiles:", groups[[1]], "less", groups[[2]]),
    main = paste0(shortened(result$features[[curve$column]]), "\n", band)
  )
  along <- rep(level_places(curve$levels, curve$axis), each = 2)[-c(1, 2 * length(curve$levels))]
  if (!is.null(curve$low)) {
    # An end may be infinite.
    box <- graphics::par("usr")
    outline <- pmin(pmax(rep(c(curve$low, rev(curve$high)), each = 2), box[[3]]), box[[4]])
    shade <- grDevices::adjustcolor(inks[["blue"]], 0.15)
    graphics::polygon(c(along, rev(along)), outline, col = shade, border = NA)
  }
  graphics::abline(h = 0, lty = 3, col = inks[["grey"]])
  graphics::lines(along, rep(curve$difference, each = 2), col = inks[["blue"]], lwd = 2)
  draw_level_axis(curve$axis, 1)
}

# Where both groups are mostly one value, those quantile levels are squeezed, as `axis` says.
level_places <- function(levels, axis) {
  if (is.null(axis)) {
    return(levels)
  }
  stats::approx(axis$levels, axis$places, levels, rule = 2, ties = max)$y
}

draw_level_axis <- function(axis, side) {
  if (is.null(axis)) {
    return(invisible())
  }
  graphics::axis(side, level_places(axis$ticks, axis), as.character(axis$ticks))
  box <- matrix(graphics::par("usr"), 2)
  box[, side] <- axis$places[2:3]
  shade <- grDevices::adjustcolor(inks[["grey"]], 0.1)
  graphics::rect(box[1, 1], box[1, 2], box[2, 1], box[2, 2], col = shade, border = NA)
  # A shift function is 0 there, so the words go above or below it.
  middle <- colMeans(box)
  if (side == 1) middle[[2]] <- box[which.max(abs(box[, 2])), 2] / 2
  graphics::text(middle[[1]], middle[[2]], axis$words, srt = c(90, 0)[[side]], cex = 0.8)
}

plot_ecdf <- function(result, settings, feature) {
  curves <- ecdf_curves(result, feature)
  ends <- range(curves$values)
  ends <- ends + c(-0.03, 0.03) * if (diff(ends) > 0) diff(ends) else 1
  meaning <- if (curves$whole) "the distance" else "this feature's cityblock distance"
  plot_frame(
    settings,
    xlim = ends, ylim = c(0, 1), xaxs = "i", xlab = shortened(result$features[[curves$column]]),
    yaxt = if (is.null(curves$axis)) "s" else "n",
    ylab = "Share at or below", main = paste0("Shaded area ", signif(curves$area, 4), ": ", meaning)
  )
  # The corners of each step function.
  along <- c(ends[[1]], rep(curves$values, each = 2), ends[[2]])
  heights <- lapply(curves[c("x", "y")], function(shares) {
    rep(level_places(c(0, shares), curves$axis), each = 2)
  })
  shade <- grDevices::adjustcolor(inks[["grey"]], 0.3)
  graphics::polygon(c(along, rev(along)), c(heights$x, rev(heights$y)), col = shade, border = NA)
  for (side in 1:2) graphics::lines(along, heights[[side]], col = inks[[side]], lwd = 2)
  draw_level_axis(curves$axis, 2)
  place <- if (isTRUE(curves$axis$levels[2] == 0)) "right" else "bottomright"
  graphics::legend(place, shortened(result$levels), col = inks, lwd = 2, bty = "n")
}

ecdf_curves <- function(result, feature) {
  stored <- result$internal$ecdf
  place <- feature_place(result, feature)
  if (!is.null(stored) && (is.null(place) || place + 1 == stored$column)) {
    return(stored)
  }
  ask_about(result, "ecdf", column = place)
}

# Counted from 0, for Python; NULL leaves the choice to it.
feature_place <- function(result, feature) {
  if (is.null(feature)) {
    return(NULL)
  }
  if (!is_string(feature) || !feature %in% result$features) {
    used <- toString(quoted(result$features), width = 200)
    fail("`feature` must be one of those that were used: ", used, ".")
  }
  match(feature, result$features) - 1L
}

plot_null <- function(result, settings) {
  bins <- result$internal$null
  if (is.null(bins)) {
    fail(
      "This result holds no permuted distances. Run the test with `method = \"permutation\"`.",
      kind = "not_applicable"
    )
  }
  plot_frame(
    settings,
    xlim = range(bins$edges, result$estimate), ylim = c(0, 1.2 * max(bins$shares)), yaxs = "i",
    xlab = "Distance", ylab = "Share of splits",
    main = p_title(result)
  )
  fill <- grDevices::adjustcolor(inks[["blue"]], 0.5)
  starts <- utils::head(bins$edges, -1)
  graphics::rect(starts, 0, bins$edges[-1], bins$shares, col = fill, border = NA)
  graphics::segments(result$estimate, 0, y1 = max(bins$shares), col = inks[["orange"]], lwd = 2)
  keys <- c("permuted", "observed")
  graphics::legend("top", keys, col = c(fill, inks[["orange"]]), lwd = c(8, 2), ncol = 2, bty = "n")
}
