# Power by Stroup's method: fit the analysis model to an exemplary dataset, and take the Wald
# statistic as the non-centrality. Written by trialspec VERSION; run it with Rscript.
suppressPackageStartupMessages(library(lme4))

# 1. Assumptions. All else follows from these, so change one and run the script again ----

clusters <- c(6, 6, 6)  # in each arm
baseline <- 0  # these count periods
follow_up <- 1
size <- 15  # people in one cluster in one period

stated_means <- rbind(
  10,   # usual
  11,   # low
  12.5  # high
)
icc <- 0.05
sd <- 4
alpha <- 0.05
# Other values of these need another model: change the specification, and write the script again.
stopifnot(baseline == 0, follow_up == 1)

# 2. The design, and the expected outcome in each of its cells ----

periods <- baseline + follow_up
condition <- outer(seq_along(clusters) - 1, 1:periods > baseline)  # 0 is control
dose <- 1 * (condition > 0)

groups <- expand.grid(sequence = seq_along(clusters))
groups$count_cluster <- clusters[groups$sequence]
sizes <- matrix(size, nrow(groups), periods)

# One row for each group of alike clusters in each period that it is observed.
cells <- expand.grid(period = 1:periods, group = seq_len(nrow(groups)))
cells <- cbind(cells, groups[cells$group, , drop = FALSE], row.names = NULL)
place <- cbind(cells$sequence, cells$period)
cells$size <- sizes[cbind(cells$group, cells$period)]
cells$treated <- dose[place]
cells$treated_low <- dose[place] * (condition[place] == 1)
cells$treated_high <- dose[place] * (condition[place] == 2)

cells$expected <- with(cells, stated_means[place])
cells <- cells[!is.na(cells$treated) & cells$size > 0, ]
levels <- c('cluster', 'person')  # from the outside in

# 3. The exemplary dataset: every observation at its expected value ----

# Each level has a column that names its units, and `count_` says how many of them lie in one
# unit of the level above.
cells$cluster <- cells$group
cells$person <- paste(cells$group, cells$period)  # new people in each period
cells$count_person <- cells$size
cells$period <- factor(cells$period)
in_all <- 1
for (level in levels) cells[[paste0('n_', level)]] <- in_all <- in_all * cells[[paste0('count_', level)]]

split_into <- function(d, level) {  # a row for each of the units that a row stands for
  count <- round(d[[paste0('count_', level)]])
  d <- d[rep(seq_len(nrow(d)), count), ]
  d$unit <- d[[level]] <- paste(d[['unit']], d[[level]], sequence(count))
  d
}
stopifnot(abs(cells$n_person - round(cells$n_person)) < 1e-9)  # this script needs whole people
d <- Reduce(split_into, levels, cells)
d[paste0('n_', levels)] <- 1

# 4. The model, with its variances held at the assumed values ----

variance <- list(
  cluster = icc * sd^2,
  residual = (1 - icc) * sd^2
)
parameters <- c(variance)
covariance <- function(p) list(  # of each group's random effects
  cluster = p$cluster
)
present <- names(Filter(function(S) any(S != 0), covariance(parameters)))

fixed <- c('treated_low', 'treated_high')
random <- c(
  cluster = '(1 | cluster)'
)
model <- reformulate(c(fixed, random[present]), 'y')  # a variance of 0 leaves its term out

residual <- function(p) with(d, p$residual + 0 * expected)
d$residual <- residual(parameters)
d$y <- d$expected
least_squares <- lm(reformulate(fixed, 'y'), d, weights = 1 / residual)
beta <- coef(least_squares, complete = FALSE)
X <- model.matrix(least_squares)[, names(beta), drop = FALSE]
held <- lme4::lmerControl(
  optimizer = NULL, calc.derivs = FALSE, check.conv.singular = 'ignore',
  check.nobs.vs.nlev = 'ignore', check.nobs.vs.nRE = 'ignore', check.nlev.gtr.1 = 'ignore',
  check.scaleX = 'ignore', check.rankX = 'silent.drop.cols'
)
# lme4 takes Cholesky factors relative to the residual SD, in its own order of the terms.
residual_sd <- sqrt(variance$residual)
term_order <- names(lFormula(model, d, control = held)$reTrms$cnms)
theta <- unlist(lapply(unname(covariance(parameters)[term_order]), function(S) {
  root <- t(chol(S)) / residual_sd
  root[lower.tri(root, diag = TRUE)]
}))
fit <- lmer(model, d, start = list(theta = theta), control = held)
beta <- fixef(fit)
X <- getME(fit, 'X')
Phi <- chol2inv(getME(fit, 'RX')) * residual_sd^2  # vcov(fit), at the assumed residual SD

# 5. Denominator degrees of freedom: clusters ----

observations <- sum(cells$n_person)
randomized <- sum(cells$n_cluster[!duplicated(cells$cluster)])
degrees <- function(L) randomized - 3

# 6. Power ----

# Each row picks one condition's effect out of beta, averaged if it has several.
average <- function(...) setNames(names(beta) %in% c(...) / length(c(...)), names(beta))
effects <- rbind(
  average('treated_low'),
  average('treated_high')
)

tests <- list(diag(nrow(effects)), t(c(-1, 1)), t(c(1, 0)), t(c(0, 1)))  # weights of the effects
names(tests) <- c('all conditions', 'high against low', 'low against usual',
    'high against usual')

results <- do.call(rbind, lapply(unname(tests), function(weights) {
  L <- weights %*% effects
  estimate <- drop(L %*% beta)
  se <- sqrt((L %*% Phi %*% t(L))[1])
  distance <- estimate
  S <- L %*% Phi %*% t(L)
  ncp <- sum(distance * solve(S, distance))
  ndf <- nrow(L)
  ddf <- degrees(L)
  power <- 1 - pf(qf(alpha, ndf, ddf, lower.tail = FALSE), ndf, ddf, ncp)
  data.frame(power, ncp, ndf, ddf, estimate = estimate[1], se)
}))
writeLines(with(results, sprintf(
  '%s: ncp = %.8f, ndf = %d, ddf = %.6f, power = %.8f', names(tests), ncp, ndf, ddf, power
)))
