# A table of all pairs as a matrix or a map, with base graphics and with ggplot2.

blues <- function() grDevices::hcl.colors(64, "Blues 3", rev = TRUE)
no_result_ink <- "#dddddd"

# A row for each cell, with the first group at the top left. A dot makes way for a number.
matrix_cells <- function(matrix) {
  count <- length(matrix$labels)
  column <- c(col(matrix$distances))
  row <- c(row(matrix$distances))
  cells <- data.frame(
    group1 = matrix$labels[row], group2 = matrix$labels[column], distance = c(matrix$distances),
    marked = c(matrix$marked), .x = column, .y = count + 1 - row,
    .text = if (length(matrix$texts)) matrix$texts else "",
    .corner = if (length(matrix$texts)) 0.33 else 0
  )
  cells$.ink <- ifelse((cells$distance > 0.55 * matrix_reach(matrix)) %in% TRUE, "white", "black")
  cells
}

matrix_reach <- function(matrix) {
  largest <- max(matrix$distances, na.rm = TRUE)
  if (largest > 0) largest else 1
}

draw_matrix <- function(matrix, settings) {
  cells <- matrix_cells(matrix)
  count <- length(matrix$labels)
  # The names shrink until their lines do not overlap, and take a third of the figure at most.
  widest <- max(graphics::strwidth(matrix$labels, "inches"))
  room <- min(graphics::par("fin") - 1.2)
  size <- min(1, room / (widest + 0.8 * count * graphics::par("csi")), room / 3 / widest)
  before <- graphics::par("mar")
  on.exit(graphics::par(mar = before))
  graphics::par(mai = c(size * widest + 0.15, size * widest + 0.15, 0.8, 1.05))
  plot_frame(
    settings,
    xlim = c(0.5, count + 0.5), ylim = c(0.5, count + 0.5), xaxs = "i", yaxs = "i", axes = FALSE,
    xlab = "", ylab = "", main = matrix$title, cex.main = 1
  )
  shades <- blues()
  fills <- shades[1 + round(cells$distance / matrix_reach(matrix) * (length(shades) - 1))]
  fills[is.na(fills)] <- no_result_ink
  graphics::rect(
    cells$.x - 0.5, cells$.y - 0.5, cells$.x + 0.5, cells$.y + 0.5,
    col = fills, border = fills, lwd = 0.2
  )
  cex <- size * graphics::par("cex")
  graphics::mtext(matrix$labels, 1, 0.3, at = seq_len(count), las = 2, cex = cex)
  graphics::mtext(matrix$labels, 2, 0.3, at = rev(seq_len(count)), las = 1, cex = cex)
  fitting <- min(0.8, 0.8 / max(graphics::strwidth(cells$.text)))
  graphics::text(cells$.x, cells$.y, cells$.text, col = cells$.ink, cex = fitting)
  dots <- cells[cells$marked, ]
  graphics::points(
    dots$.x + dots$.corner, dots$.y + dots$.corner,
    pch = 16, col = dots$.ink, cex = min(0.7, 0.8 * size)
  )
  draw_scale(shades, matrix_reach(matrix), matrix$scale_label)
}

# The colours from 0 to `reach`, in the right margin.
draw_scale <- function(shades, reach, label) {
  across <- graphics::par("usr")[[2]] + graphics::xinch(c(0.15, 0.3, 0.9))
  height <- function(share) graphics::grconvertY(0.15 + 0.7 * share, "npc")
  edges <- height(seq(0, 1, length.out = length(shades) + 1))
  graphics::rect(
    across[[1]], utils::head(edges, -1), across[[2]], edges[-1],
    col = shades, border = shades, xpd = NA
  )
  ticks <- Filter(function(tick) tick <= reach, pretty(c(0, reach)))
  graphics::text(across[[2]], height(ticks / reach), ticks, pos = 4, cex = 0.8, xpd = NA)
  graphics::text(across[[3]], height(0.5), label, srt = 90, cex = 0.9, xpd = NA)
}

matrix_ggplot <- function(matrix) {
  cells <- matrix_cells(matrix)
  count <- length(matrix$labels)
  # By place, since shortened labels may be equal.
  names <- function(scale, places) scale(NULL, places, labels = matrix$labels, expand = c(0, 0))
  dots <- ggplot2::aes(.data$.x + .data$.corner, .data$.y + .data$.corner, colour = .data$.ink)
  ggplot2::ggplot(cells, ggplot2::aes(.data$.x, .data$.y)) +
    ggplot2::geom_tile(ggplot2::aes(fill = .data$distance)) +
    ggplot2::geom_text(ggplot2::aes(label = .data$.text, colour = .data$.ink), size = 2.8) +
    ggplot2::geom_point(dots, cells[cells$marked, ], size = min(1.3, 45 / count), stroke = 0) +
    ggplot2::scale_colour_identity() +
    ggplot2::scale_fill_gradientn(
      matrix$scale_label,
      colours = blues(), limits = c(0, matrix_reach(matrix)), na.value = no_result_ink
    ) +
    names(ggplot2::scale_x_continuous, seq_len(count)) +
    names(ggplot2::scale_y_continuous, rev(seq_len(count))) +
    ggplot2::coord_fixed() +
    ggplot2::ggtitle(matrix$title) +
    ggplot2::theme(
      axis.text = ggplot2::element_text(size = min(9, 400 / count)),
      axis.text.x = ggplot2::element_text(angle = 90, hjust = 1, vjust = 0.5),
      axis.ticks = ggplot2::element_blank()
    )
}

# Limits with room for the names of the outermost points.
map_limits <- function(map, values) {
  range(values) + c(-0.08, 0.08) * diff(range(map$x))
}

draw_map <- function(map, settings) {
  plot_frame(
    settings,
    xlim = map_limits(map, map$x), ylim = map_limits(map, map$y), asp = 1, xlab = map$axis_label,
    ylab = "Second coordinate", main = map$title, cex.main = 1
  )
  crowded <- length(map$labels) > 30
  graphics::points(map$x, map$y, pch = 16, col = inks[["blue"]], cex = if (crowded) 0.7 else 1)
  unnamed <- name_points(map$labels, map$x, map$y, if (crowded) 0.55 else 0.8)
  if (unnamed > 0) graphics::mtext(paste("No room for", unnamed, "of the names"), 1, 4, cex = 0.8)
}

map_ggplot <- function(map) {
  points <- data.frame(group = map$labels, .x = map$x, .y = map$y)
  size <- if (nrow(points) > 30) 2.2 else 3
  ggplot2::ggplot(points, ggplot2::aes(.data$.x, .data$.y, label = .data$group)) +
    ggplot2::geom_point(colour = inks[["blue"]]) +
    ggplot2::geom_text(size = size, vjust = -0.8, check_overlap = TRUE) +
    ggplot2::expand_limits(x = map_limits(map, map$x), y = map_limits(map, map$y)) +
    ggplot2::coord_fixed() +
    ggplot2::labs(
      x = map$axis_label, y = "Second coordinate", title = map$title,
      caption = "A name that would overlap another is left out"
    )
}
