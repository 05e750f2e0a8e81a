# Power by Stroup's method: fit the analysis model to an exemplary dataset, and take the Wald
# statistic as the non-centrality. Written by trialspec VERSION; run it with Rscript.
suppressPackageStartupMessages(library(glmmTMB))
suppressPackageStartupMessages(library(Matrix))

# 1. Assumptions. All else follows from these, so change one and run the script again ----

steps <- 2
clusters <- rep(3, steps)  # at each step
baseline <- 1  # these count periods
per_step <- 1
transition <- 0
extra <- 0
size <- 5  # people in one cluster in one period

control_mean <- 54
difference <- 5
icc <- 0.1
iac <- 0.6
cac <- 0.4
sd <- 5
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
levels <- c('cluster', 'person')  # from the outside in

# 3. The exemplary dataset: every observation at its expected value ----

# Each level has a column that names its units, and `count_` says how many of them lie in one
# unit of the level above.
cells$cluster <- cells$group
cells$person <- cells$group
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
  person = iac * (1 - icc) * sd^2,
  residual = (1 - iac) * (1 - icc) * sd^2
)
parameters <- c(variance)
covariance <- function(p) list(  # of each group's random effects
  cluster = p$cluster,
  cluster_period = p$cluster_period,
  person = p$person
)
present <- names(Filter(function(S) any(S != 0), covariance(parameters)))

d$cluster_period <- paste(d$cluster, d$period)
fixed <- c('period', 'treated')
random <- c(
  cluster = '(1 | cluster)',
  cluster_period = '(1 | cluster_period)',
  person = '(1 | person)'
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

# 5. Denominator degrees of freedom: kenward-roger ----

# V from the formula's Z, with the effects of one level and of those within it.
level_of <- c(cluster = 'cluster', cluster_period = 'cluster', person = 'person')
random_terms <- if (length(present)) lme4::lFormula(model, d, control = held)$reTrms
Zt <- setNames(as.list(random_terms$Ztlist), names(random_terms$cnms))
V_at <- function(p, level = levels[1]) {
  V <- Diagonal(x = residual(p) + (d$residual - residual(parameters)))
  for (name in present[match(level_of[present], levels) >= match(level, levels)]) {
    S <- as.matrix(covariance(p)[[name]])
    V <- V + crossprod(Zt[[name]], kronecker(Diagonal(nrow(Zt[[name]]) / nrow(S)), S) %*% Zt[[name]])
  }
  as(V, 'generalMatrix')
}
# V's derivative by each estimated parameter. V is linear in the variances, so any step is exact.
estimated <- names(Filter(function(value) value != 0, parameters))
derivatives <- function(level) lapply(estimated, function(name) {
  step <- if (name %in% names(variance)) max(unlist(variance)) else 1e-5
  moved <- function(by) V_at(replace(parameters, name, parameters[[name]] + by), level)
  drop0(moved(step) - moved(-step)) / (2 * step)
})
G <- derivatives(levels[1])
matters <- sapply(G, function(each) any(each != 0))
estimated <- estimated[matters]
G <- G[matters]
V <- V_at(parameters)

# The expected REML information on the variances, in the letters of Kenward and Roger (1997).
inverse_of <- function(V) tcrossprod(solve(chol(forceSymmetric(V))))
over_pairs <- function(f) {  # a symmetric matrix, with a row for each parameter
  half <- outer(seq_along(G), seq_along(G), Vectorize(function(i, j) if (i < j) 0 else f(i, j)))
  half + t(half) * upper.tri(half)
}
traces <- function(inverse, G, copies = 1) {
  H <- lapply(G, function(each) inverse %*% each)
  over_pairs(function(i, j) sum(copies * rowSums(H[[i]] * t(H[[j]]))))
}
inverse <- inverse_of(V)
information <- traces(inverse, G) / 2
weighted <- as.matrix(inverse %*% X)
GX <- lapply(G, function(each) as.matrix(each %*% weighted))
P <- lapply(GX, function(each) -crossprod(weighted, each))
Q <- function(i, j) crossprod(GX[[i]], as.matrix(inverse %*% GX[[j]]))
information <- information + over_pairs(function(i, j) {
  sum((Phi %*% P[[i]]) * (P[[j]] %*% Phi)) / 2 - sum(Phi * Q(i, j))
})
units <- tcrossprod(1 / sqrt(abs(diag(information))))
W <- MASS::ginv(information * units, tol = 1e-10) * units  # the covariance of the variances

satterthwaite <- function(l) {
  gradient <- sapply(P, function(each) drop(l %*% Phi %*% each %*% Phi %*% l))
  2 * drop(l %*% Phi %*% l)^2 / drop(gradient %*% W %*% gradient)
}
U <- 0 * Phi
for (i in seq_along(P)) for (j in seq_along(P)) U <- U + W[i, j] * (Q(i, j) - P[[i]] %*% Phi %*% P[[j]])
Phi_A <- Phi + 2 * Phi %*% U %*% Phi
degrees <- function(L) satterthwaite(L[1, ])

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
  S <- L %*% Phi_A %*% t(L)
  ncp <- sum(distance * solve(S, distance))
  ndf <- nrow(L)
  ddf <- degrees(L)
  power <- 1 - pf(qf(alpha, ndf, ddf, lower.tail = FALSE), ndf, ddf, ncp)
  data.frame(power, ncp, ndf, ddf, estimate = estimate[1], se)
}))
writeLines(with(results, sprintf(
  '%s: ncp = %.8f, ndf = %d, ddf = %.6f, power = %.8f', names(tests), ncp, ndf, ddf, power
)))
