# Trial: Two-arm trial, outcome measured once
# Power by Stroup's method: fit the analysis model to an exemplary dataset, and take the Wald
# statistic as the non-centrality. Written by trialspec VERSION; run it with Rscript.
suppressPackageStartupMessages(library(Matrix))

# 1. Assumptions. All else follows from these, so change one and run the script again ----

people <- c(17, 17)  # in each arm
baseline <- 0  # these count periods
follow_up <- 1

stated_means <- rbind(
  59,  # usual
  54   # new
)
sd <- 5
alpha <- 0.05
# Other values of these need another model: change the specification, and write the script again.
stopifnot(baseline == 0, follow_up == 1)

# 2. The design, and the expected outcome in each of its cells ----

periods <- baseline + follow_up
condition <- outer(seq_along(people) - 1, 1:periods > baseline)  # 0 is control
dose <- 1 * (condition > 0)

groups <- expand.grid(sequence = seq_along(people))
sizes <- matrix(people, nrow(groups), periods)

# One row for each group of alike people in each period that it is observed.
cells <- expand.grid(period = 1:periods, group = seq_len(nrow(groups)))
cells <- cbind(cells, groups[cells$group, , drop = FALSE], row.names = NULL)
place <- cbind(cells$sequence, cells$period)
cells$size <- sizes[cbind(cells$group, cells$period)]
cells$treated <- dose[place]

cells$expected <- with(cells, stated_means[place])
cells <- cells[!is.na(cells$treated) & cells$size > 0, ]
levels <- c('person')  # from the outside in

# 3. The exemplary dataset: every observation at its expected value ----

# Each level has a column that names its units, and `count_` says how many of them lie in one
# unit of the level above.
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
  residual = sd^2
)
parameters <- c(variance)
present <- character()

fixed <- c('treated')
model <- reformulate(fixed, 'y')

residual <- function(p) with(d, p$residual + 0 * expected)
d$residual <- residual(parameters)
d$y <- d$expected
least_squares <- lm(reformulate(fixed, 'y'), d, weights = 1 / residual)
beta <- coef(least_squares, complete = FALSE)
X <- model.matrix(least_squares)[, names(beta), drop = FALSE]
Phi <- solve(crossprod(X / sqrt(d$residual)))  # the covariance of beta

# 5. Denominator degrees of freedom: satterthwaite ----

# V from the formula's Z, with the effects of one level and of those within it.
V_at <- function(p, level = levels[1]) {
  V <- Diagonal(x = residual(p) + (d$residual - residual(parameters)))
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
