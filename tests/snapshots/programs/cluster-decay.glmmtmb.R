# Power by Stroup's method: fit the analysis model to an exemplary dataset, and take the Wald
# statistic as the non-centrality. Written by trialspec VERSION; run it with Rscript.
suppressPackageStartupMessages(library(glmmTMB))

# 1. Assumptions. All else follows from these, so change one and run the script again ----

steps <- 4
clusters <- rep(3, steps)  # at each step
baseline <- 1  # these count periods
per_step <- 1
transition <- 0
extra <- 0
size <- 20  # people in one cluster in one period

control_mean <- 0
difference <- 0.35
icc <- 0.05
decay <- 0.8
sd <- 1
cac <- 1
alpha <- 0.05

# 2. The design, and the expected outcome in each of its cells ----

periods <- baseline + length(clusters) * per_step + transition + extra
dose <- outer(seq_along(clusters), 1:periods, function(step, period) {
  since_start <- period - baseline - (step - 1) * per_step
  ifelse(since_start <= 0, 0, ifelse(since_start <= transition, NA, 1))
})
condition <- dose

groups <- expand.grid(sequence = seq_along(clusters))
groups$count_cluster <- clusters[groups$sequence]
sizes <- matrix(size, nrow(groups), periods)

# One row for each group of alike clusters in each period that it is observed.
cells <- expand.grid(period = 1:periods, group = seq_len(nrow(groups)))
cells <- cbind(cells, groups[cells$group, , drop = FALSE], row.names = NULL)
place <- cbind(cells$sequence, cells$period)
cells$size <- sizes[cbind(cells$group, cells$period)]
cells$treated <- dose[place]

effect <- difference
cells$expected <- with(cells, control_mean + effect * treated)
cells <- cells[!is.na(cells$treated) & cells$size > 0, ]
cells$time <- cells$period - 1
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
  cluster = cac * icc * sd^2,
  cluster_period = (1 - cac) * icc * sd^2,
  residual = (1 - icc) * sd^2
)
parameters <- c(variance, decay = decay)
lags <- toeplitz(0:(periods - 1))
covariance <- function(p) list(  # of each group's random effects
  cluster = p$cluster * p$decay^lags,
  cluster_period = p$cluster_period
)
present <- names(Filter(function(S) any(S != 0), covariance(parameters)))

d$in_period <- 1 * outer(d$time, 0:(periods - 1), '==')
d$z_cluster <- with(d, in_period)
d$cluster_period <- paste(d$cluster, d$period)
fixed <- c('period', 'treated')
random <- c(
  cluster = '(0 + z_cluster | cluster)',
  cluster_period = '(1 | cluster_period)'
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
unstructured <- function(S) {  # log SDs, then the rows of the correlation's unit Cholesky factor
  S <- as.matrix(S)
  root <- chol(cov2cor(S))
  c(log(diag(S)) / 2, (root / rep(diag(root), each = nrow(S)))[upper.tri(S)])
}
theta <- unlist(lapply(unname(covariance(parameters)[present]), unstructured))
# Releases differ in the dispersion's name, and in whether it is a log variance or a log SD.
probe <- glmmTMB(y ~ 1, data.frame(y = c(0, 10, 20)))
name <- grep('^betad', names(probe$fit$par), value = TRUE)
d$dispersion <- log(d$residual) / 2 * round(probe$fit$par[[name]] / log(sigma(probe)))
constants <- setNames(list(theta, 0), c('theta', name))
d$X <- X
fit <- glmmTMB(
  reformulate(c('0', 'X', random[present]), 'y'), d, dispformula = ~ offset(dispersion), se = FALSE,
  start = c(constants, list(beta = beta)), map = lapply(constants, function(x) factor(NA * x)),
  control = glmmTMBControl(rank_check = 'skip', conv_check = 'skip')
)
# The likelihood is quadratic in beta, so differences of its gradient are exact, and one Newton
# step finishes what the optimizer began.
beta[] <- fit$fit$par
step <- sqrt(max(unlist(variance)) * median(d$residual) / max(d$residual))
Phi <- solve(optimHess(beta, fit$obj$fn, fit$obj$gr, control = list(ndeps = 0 * beta + step)))
beta <- beta - drop(Phi %*% drop(fit$obj$gr(beta)))

# 5. Denominator degrees of freedom: normal ----

degrees <- function(L) Inf

# 6. Power ----

# Each row picks one condition's effect out of beta, averaged if it has several.
average <- function(...) setNames(names(beta) %in% c(...) / length(c(...)), names(beta))
effects <- rbind(
  average('treated')
)

tests <- list(diag(nrow(effects)))  # weights of the effects
names(tests) <- c('effect')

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
