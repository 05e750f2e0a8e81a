# Runs a script and reports on it in tab-separated lines, the same way under rpy2 and Rscript.
# The script leaves a numeric data frame called `results`.
function(code, packages) {
  line <- function(kind, text) paste(kind, gsub("[[:space:]]+", " ", trimws(text)), sep = "\t")
  loads <- function(package) suppressMessages(requireNamespace(package, quietly = TRUE))
  missing <- Filter(Negate(loads), packages)
  if (length(missing)) return(line("missing", missing))
  versions <- vapply(packages, function(p) paste(p, packageDescription(p)$Version), "")
  report <- line("software", paste(c(paste("R", getRversion()), versions), collapse = ", "))
  note <- function(restart) function(condition) {
    report <<- c(report, line("warning", conditionMessage(condition)))
    invokeRestart(restart)
  }
  rows <- tryCatch(
    withCallingHandlers({
      scope <- new.env(parent = globalenv())
      utils::capture.output(eval(parse(text = code), scope))
      digits <- lapply(unname(scope$results), function(x) sprintf("%.17g", as.numeric(x)))
      line("row", do.call(paste, digits))
    }, warning = note("muffleWarning"), message = note("muffleMessage")),
    error = function(condition) line("error", conditionMessage(condition)),
    interrupt = function(condition) line("error", "it was interrupted")
  )
  enc2utf8(c(report, rows))
}
