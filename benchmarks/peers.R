# Seconds for one fit in R, as the median of several: Rscript peers.R NAME, with a name from the end
suppressPackageStartupMessages(library(lmerTest))
set.seed(1)

wedge <- function(steps, clusters, size, cohort = FALSE) {
  d <- expand.grid(member = 1:size, period = 1:(steps + 1), cluster = 1:(steps * clusters))
  d$treated <- as.numeric(d$period > ceiling(d$cluster / clusters))
  d$cell <- factor(paste(d$cluster, d$period))
  d$person <- factor(if (cohort) paste(d$cluster, d$member) else seq_len(nrow(d)))
  transform(d, period = factor(period), cluster = factor(cluster))
}
effect <- function(group, variance) rnorm(nlevels(group), 0, sqrt(variance))[group]
seconds <- function(draw, fit, times) {
  once <- function() {
    d <- draw()
    start <- Sys.time()
    suppressMessages(suppressWarnings(fit(d)))
    as.numeric(Sys.time() - start, units = "secs")
  }
  once()
  median(replicate(times, once()))
}

large <- wedge(4, 6, 100)
small <- wedge(2, 3, 5, cohort = TRUE)
nested <- y ~ period + treated + (1 | cluster) + (1 | cell)
draw_large <- function() {
  transform(large, y = effect(cluster, 0.04) + effect(cell, 0.01) + effect(person, 0.95))
}
draw_small <- function() {
  transform(small, y = effect(cluster, 1) + effect(cell, 1.5) + effect(person, 13.5) + rnorm(90, 0, 3))
}
hold <- function(d) {
  held <- lmerControl(optimizer = NULL, calc.derivs = FALSE)
  vcov(lme4::lmer(nested, d, start = list(theta = sqrt(c(0.01, 0.04) / 0.95)), control = held))
}

binary <- wedge(4, 3, 50)
draw_binary <- function() {
  eta <- qlogis(0.3) + log(0.65) * binary$treated + effect(binary$cluster, 0.1) + effect(binary$cell, 0.03)
  transform(binary, y = rbinom(length(eta), 1, plogis(eta)))
}
# glmer gets the cells' totals, which is its fastest way.
draw_totals <- function() aggregate(y ~ period + treated + cluster + cell, draw_binary(), sum)
by_glmer <- function(d) summary(lme4::glmer(update(nested, cbind(y, 50 - y) ~ .), d, binomial))
# One correlation, where we estimate two: geepack's nested structure is far slower still.
by_geepack <- function(d) {
  summary(geepack::geeglm(y ~ period + treated, binomial, d, id = cluster, corstr = "exchangeable"))
}

# The trials in trials/. Each fit gets new sizes and losses, as each of our replicates does.
with_sizes <- function(d, size, cv) {
  d[d$member <= round(size * rgamma(nlevels(d$cluster), cv^-2, cv^-2))[d$cluster], ]
}
with_dropout <- function(d, share) d[as.integer(d$period) <= 1 + rgeom(nlevels(d$person), share)[d$person], ]
with_outcome <- function(d, iac) {
  shared <- effect(d$cluster, 0.04) + effect(d$cell, 0.01)
  transform(d, y = 0.2 * treated + shared + effect(person, 0.95 * iac) + rnorm(nrow(d), 0, sqrt(0.95 * (1 - iac))))
}
with_events <- function(d, of_cells, of_people) {
  eta <- qlogis(0.2) + log(0.7) * d$treated + effect(d$cluster, 0.08) + effect(d$cell, of_cells)
  transform(d, y = rbinom(nrow(d), 1, plogis(eta + effect(person, of_people))))
}
unequal <- function() with_outcome(with_sizes(wedge(4, 6, 100), 20, 0.6), 0)
cohort <- function(steps) function() with_outcome(with_dropout(wedge(steps, 24 / steps, 12, TRUE), 0.05), 0.6)
visits <- function() {
  d <- transform(wedge(2, 20, 60, TRUE), treated = (period != 1) * (as.integer(cluster) > 20))
  with_outcome(with_dropout(with_sizes(d, 15, 0.4), 1 - sqrt(0.8)), 0.6)
}
long_totals <- function() aggregate(y ~ period + treated + cluster + cell, with_events(wedge(12, 2, 50), 0.02, 0), sum)
by_lmertest <- function(d) summary(lmer(nested, d))
with_people <- function(d) summary(lmer(update(nested, . ~ . + (1 | person)), d))
binary_people <- function(d) summary(lme4::glmer(y ~ period + treated + (1 | cluster) + (1 | person), d, binomial))
# geepack takes minutes for clusters of 650, so it gets a fifth of the people, and no decay.
fewer <- function() with_events(with_sizes(wedge(12, 2, 50), 10, 0.6), 0.02, 0)

cat(switch(commandArgs(trailingOnly = TRUE),
  glmer = seconds(draw_totals, by_glmer, 11),
  geepack = seconds(draw_binary, by_geepack, 1),
  held = seconds(draw_large, hold, 21),
  example7 = seconds(draw_small, with_people, 41),
  wedge = seconds(draw_large, by_lmertest, 11),
  # lme4 has no decay, so it fits a cluster-period effect.
  "wedge-cv" = , "wedge-cv-decay" = seconds(unequal, by_lmertest, 15),
  "cohort-dropout" = seconds(cohort(4), with_people, 15),
  "long-cohort-dropout" = seconds(cohort(8), with_people, 15),
  "visits-dropout" = seconds(visits, with_people, 15),
  "long-binary-conditional" = seconds(long_totals, by_glmer, 5),
  "binary-cohort" = seconds(function() with_events(wedge(4, 6, 20, TRUE), 0, 0.5), binary_people, 5),
  "long-binary-marginal" = seconds(fewer, by_geepack, 1)
))
