\name{trialspec_engine}
\alias{trialspec_engine}
\title{The knitr Engine for Specifications}
\description{
  A \code{trial} chunk prints its power, and leaves the data frame in \code{trials$LABEL} for inline
  code. The chunk option \code{command} prints another command's output, and \code{"paragraph"}
  prints prose. The option \code{figure} shows the figure of that name.
  The options \code{set}, \code{vary}, \code{method}, \code{replicates} and \code{seed}
  are as in \code{\link{trialspec}}.
  Warnings are shown in the document, and are signalled as R warnings even if the chunk is hidden.
  These chunks are never cached. Loading the package registers the engine; this function does so again.
}
\usage{trialspec_engine()}
\value{Nothing.}
\examples{trialspec_engine()}
