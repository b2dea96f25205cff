# A table or a screen over periods, with base graphics and with ggplot2.

# Python's numbers, with `points`: a row for each line and period. Times and numbers keep their
# gaps, and any other periods are evenly spaced, with `ticks` to name them.
table_trend <- function(table, top) {
  trend <- prepared(table, "trend", top)
  periods <- table[[trend$column]][trend$periods]
  if (is.character(periods)) periods <- as_numbers(periods)
  if (!is_time(periods) && (!is.numeric(periods) || is.object(periods))) {
    periods <- seq_along(periods)
    trend$ticks <- seq(1, length(periods), ceiling(length(periods) / 24))
  }
  step <- if (length(periods) > 1) min(diff(as.double(periods))) else 1
  line <- c(row(trend$effects))
  within <- function(values) pmin(pmax(c(values), trend$limits[[1]]), trend$limits[[2]])
  trend$points <- data.frame(
    line = factor(line), .x = periods[c(col(trend$effects))] + step * trend$offsets[line],
    .y = within(trend$effects), .low = within(trend$low), .high = within(trend$high),
    .endless = is.infinite(c(trend$effects)), marked = c(trend$marked)
  )
  line_inks <- c(inks[c("blue", "orange", "green")], "#cc79a7", "#e6b800", "#000000")
  lines <- seq_along(trend$labels) - 1
  trend$inks <- unname(line_inks[lines %% length(line_inks) + 1])
  trend$shapes <- c(21, 22, 23)[lines %/% length(line_inks) + 1]
  trend$size <- if (length(periods) > 60) 0.5 else 1
  trend
}

trend_caption <- function(trend) {
  paste(collapse = " ", c(
    "Hollow: adjusted p not below 0.05.",
    if (any(trend$points$.endless)) "Triangle: no spread within the groups.",
    if (trend$min_effect > 0) paste0("Dashes: min_effect = ", trend$min_effect, ".")
  ))
}

draw_trend <- function(trend, settings) {
  points <- trend$points
  widest <- max(graphics::strwidth(trend$labels, "inches")) + 0.7
  size <- min(0.8, graphics::par("fin")[[1]] / 3 / widest)
  before <- graphics::par("mar")
  on.exit(graphics::par(mar = before))
  graphics::par(mai = replace(graphics::par("mai"), 4, size * widest + 0.1))
  plot_frame(
    settings,
    xlim = range(as.double(points$.x)), ylim = trend$limits, yaxs = "i", xaxt = "n", xlab = "",
    ylab = trend$axis_label, main = trend$title, cex.main = 1, sub = trend_caption(trend),
    cex.sub = 0.7
  )
  draw_periods(trend)
  if (trend$min_effect > 0) graphics::abline(h = trend$min_effect, lty = 2, col = inks[["grey"]])
  for (line in rev(seq_along(trend$labels))) {
    own <- points[points$line == line, ]
    ink <- trend$inks[[line]]
    x <- as.double(own$.x)
    graphics::segments(x, own$.low, y1 = own$.high, col = paste0(ink, "80"))
    graphics::lines(x, own$.y, col = ink, lwd = 1.5)
    graphics::points(
      x, own$.y,
      pch = ifelse(own$.endless, 17, trend$shapes[[line]]), col = ink,
      bg = ifelse(own$marked, ink, "white"), cex = trend$size, xpd = NA
    )
  }
  box <- graphics::par("usr")
  graphics::legend(
    box[[2]], box[[4]], trend$labels,
    col = trend$inks, pt.bg = trend$inks, pch = trend$shapes, lty = 1, cex = size, bty = "n",
    xpd = NA
  )
}

draw_periods <- function(trend) {
  x <- trend$points$.x
  if (!is.null(trend$ticks)) {
    graphics::axis(1, trend$ticks, trend$period_labels[trend$ticks], cex.axis = 0.8)
  } else if (is_time(x)) {
    ticks <- pretty(x)
    graphics::axis(1, ticks, attr(ticks, "labels"), cex.axis = 0.8)
  } else {
    graphics::axis(1, whole_ticks(x))
  }
}

# Periods such as years have no halves.
whole_ticks <- function(values) {
  ticks <- pretty(values)
  whole <- ticks[ticks == round(ticks)]
  if (diff(range(values)) >= 1 && length(whole) > 1) whole else ticks
}

trend_ggplot <- function(trend) {
  points <- trend$points
  points$.fill <- ifelse(points$marked, trend$inks[points$line], "white")
  finite <- points[!points$.endless, ]
  periods <- if (!is.null(trend$ticks)) {
    labels <- trend$period_labels[trend$ticks]
    guide <- ggplot2::guide_axis(angle = if (sum(nchar(labels)) > 50) 45 else 0)
    ggplot2::scale_x_continuous(breaks = trend$ticks, labels = labels, guide = guide)
  } else if (is.numeric(points$.x)) {
    ggplot2::scale_x_continuous(breaks = whole_ticks)
  }
  threshold <- if (trend$min_effect > 0) {
    ggplot2::geom_hline(yintercept = trend$min_effect, linetype = "dashed", colour = inks[["grey"]])
  }
  ends <- ggplot2::aes(ymin = .data$.low, ymax = .data$.high)
  dots <- ggplot2::aes(shape = .data$line, fill = .data$.fill)
  # Lines go by their numbers, since shortened labels may be equal.
  by_line <- function(scale, values) {
    scale(NULL, values = values, limits = levels(points$line), labels = trend$labels)
  }
  ggplot2::ggplot(points, ggplot2::aes(.data$.x, .data$.y, colour = .data$line)) +
    ggplot2::geom_linerange(ends, finite, alpha = 0.5, na.rm = TRUE, show.legend = FALSE) +
    (if (length(trend$periods) > 1) ggplot2::geom_line(na.rm = TRUE)) +
    ggplot2::geom_point(dots, finite, size = 2 * trend$size, na.rm = TRUE) +
    ggplot2::geom_point(data = points[points$.endless, ], shape = 17, show.legend = FALSE) +
    list(threshold, periods, ggplot2::scale_fill_identity(), ggplot2::expand_limits(y = 0)) +
    by_line(ggplot2::scale_colour_manual, trend$inks) +
    by_line(ggplot2::scale_shape_manual, trend$shapes) +
    ggplot2::labs(x = NULL, y = trend$axis_label, title = trend$title) +
    ggplot2::labs(caption = trend_caption(trend))
}
