# Printing and plotting results.

print.trialspec <- function(x, ...) {
  result <- attr(x, "result")
  if (!is.null(result[["methods"]]) && identical(names(x)[1:2], c("name", "power"))) return(trialspec_print_methods(x))
  # A table of several rows, or a part of a result, prints as any data frame.
  if (!"ncp" %in% names(result) || nrow(x) != 1 || is.null(x[["power"]])) return(NextMethod())
  count <- function(name) format(round(result[[name]]), big.mark = ",", scientific = FALSE)
  totals <- Filter(function(name) result[[name]] > 0, c("clusters", "people", "observations"))
  writeLines(c(
    if (nzchar(result$title)) result$title,
    if (!is.null(result$solved)) sprintf("Solved: %s = %g", result$solved$quantity, result$solved$value),
    if (length(result[["outcomes"]])) trialspec_outcome_lines(result) else trialspec_power_lines(result),
    if (!is.null(z <- result[["z_test"]])) {
      figure <- if (is.null(z$solved)) sprintf("power %.3f", z$power) else sprintf("? = %g", z$solved)
      sprintf("A z test gives %s; the command \"compare\" shows other methods", figure)
    },
    paste("In all:", paste(vapply(totals, count, ""), totals, collapse = ", ")),
    strwrap(sprintf("Warning: %s", unlist(result$warnings)), exdent = 2)
  ))
  invisible(x)
}

# What is null in the result gives no line.
trialspec_power_lines <- function(result) {
  tests <- c(result$contrasts, result$comparisons)
  is_precision <- is.null(result[["power"]]) || identical(result$solved$target_of, "half-width")
  c(
    sprintf("Power %.3f at alpha %g, by %s", result[["power"]], result$alpha, result$method),
    unlist(lapply(tests, function(test) sprintf("  %s: %.3f", test$name, test[["power"]]))),
    if (is_precision) sprintf("Half-width %.4g of the %g%% interval", result[["half_width"]], 100 * result$confidence_level),
    unlist(lapply(result[["looks"]], function(look) {
      sprintf("  At %.1f%% of the information: z %.3f, p-value %.3g", 100 * look$information, look$bound, look$nominal_alpha)
    })),
    sprintf("Without interim looks: %.3f", result[["power_without_looks"]])
  )
}

trialspec_outcome_lines <- function(result) {
  decisive <- switch(result$rule,
    "co-primary" = "all primary outcomes together", "any primary" = "any primary outcome", result$of_outcome
  )
  each <- lapply(result$outcomes, function(outcome) {
    c(sprintf("%s (%s)", outcome$name, if (outcome$primary) "primary" else "secondary"), paste0("  ", trialspec_power_lines(outcome)))
  })
  c(sprintf("Power %.3f for %s", result[["power"]], decisive), unlist(each))
}

# The result of "compare", without its long citations.
trialspec_print_methods <- function(x) {
  shown <- Filter(function(column) !all(is.na(column)), as.list(x)[setdiff(names(x), "source")])
  print(data.frame(shown), digits = 3, row.names = FALSE, right = FALSE, na.print = "")
  if (!is.null(found <- attr(x, "result")[["reported"]])) {
    matches <- function(lead, each) vapply(each, function(match) paste(lead, match$description), "")
    writeLines(strwrap(exdent = 2, c(
      sprintf("Reported: %s", found$figure),
      if (found$reproduced) matches("Reproduced by:", found$by) else "No usual method gives it.",
      matches("By a slip:", found$slips),
      if (length(found$slips) || any(lengths(lapply(found$by, `[[`, "changes")))) "A match can be a coincidence.",
      sprintf("Its power by our calculation: %.3f", found$power),
      if (found$rounded_up) "That is for the design rounded up.",
      sprintf("Rounded down, it has %.3f.", found$power_rounded_down)
    )))
  }
  invisible(x)
}

plot.trialspec <- function(x, ...) {
  input <- attr(x, "input")
  if (is.null(input)) stop("Only a whole result of trialspec() can be plotted.", call. = FALSE)
  warnings <- attr(x, "warnings")
  if (is.null(x[["reason"]])) {
    x <- suppressWarnings(
      trialspec(input$file, "sweep", around = TRUE, name = input$name, text = input$text, set = input$set)
    )
  }
  trialspec_warn(trialspec_distinct(c(warnings, attr(x, "warnings"))))
  # The columns that vary come before the one with the answer.
  answer <- attr(x, "result")[["answer"]]
  varied <- names(x)[seq_len(match(answer, names(x)) - 1)]
  along <- varied[which.max(vapply(x[varied], function(values) length(unique(values)), 0))]
  others <- setdiff(varied, along)
  labels <- do.call(paste, c(list(rep("", nrow(x))), unname(Map(paste, others, lapply(x[others], signif, 3)))))
  curves <- tapply(x[[answer]], list(x[[along]], factor(labels, unique(labels))), mean)
  styles <- seq_len(ncol(curves))
  defaults <- list(type = "l", lty = styles, col = styles, xlab = along, ylab = answer, ylim = if (answer == "power") 0:1)
  given <- list(...)
  settings <- c(given, defaults[setdiff(names(defaults), names(given))])
  do.call(graphics::matplot, c(list(as.numeric(rownames(curves)), curves), settings))
  if (length(others)) {
    graphics::legend("bottomright", colnames(curves), lty = settings$lty, col = settings$col, bty = "n")
  }
  invisible(x)
}

print.trialspec_lines <- function(x, ...) {
  writeLines(x)
  invisible(x)
}
