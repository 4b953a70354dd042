# Freezes what R gives on seeded tables, so that the tests need no R.
# Debian: r-base-core r-cran-metafor r-cran-vcdextra r-cran-jsonlite
# Run from the repository's root: Rscript tests/data/make_r_fixture.R
suppressMessages({library(metafor); library(vcdExtra); library(jsonlite)})
options(warn = -1)
set.seed(20261221)

attempt <- function(value) tryCatch(value, error = function(e) NULL)
limits <- function(fit, scale = identity) c(scale(c(fit$beta, fit$ci.lb, fit$ci.ub)), fit$se)

two_by_two <- function(kind) {
  k <- switch(kind, dense = sample(2:8, 1), sparse = sample(4:15, 1), matched = sample(15:40, 1))
  n1 <- switch(kind, dense = sample(30:400, k), sparse = sample(1:9, k, TRUE), matched = rep(1, k))
  n0 <- switch(kind, dense = sample(30:400, k), sparse = sample(1:9, k, TRUE), matched = rep(sample(1:4, 1), k))
  base <- runif(k, -1.8, 0.8)
  # Doubles throughout: R's integers overflow in these formulas.
  a <- as.double(rbinom(k, n1, plogis(base + rnorm(1, 0, 0.8))))
  c <- as.double(rbinom(k, n0, plogis(base)))
  b <- n1 - a
  d <- n0 - c
  x <- array(rbind(a, c, b, d), c(2, 2, k))
  varies <- a + c > 0 & b + d > 0
  mh <- function(measure, rows = TRUE) {
    rma.mh(ai = a[rows], bi = b[rows], ci = c[rows], di = d[rows], measure = measure, drop00 = FALSE)
  }
  # Half is added to the tables whose zero breaks the measure, as SAS does.
  woolf <- function(measure, rows, broken) {
    h <- broken / 2
    rma(ai = (a + h)[rows], bi = (b + h)[rows], ci = (c + h)[rows], di = (d + h)[rows],
        measure = measure, method = "FE", add = 0, to = "none")
  }
  plain <- mantelhaen.test(x, correct = FALSE)
  p <- function(...) sapply(c("two.sided", "greater", "less"), function(side) mantelhaen.test(x, alternative = side, ...)$p.value)
  exact <- mantelhaen.test(x, exact = TRUE)
  informative <- mh("OR", varies)
  list(
    kind = kind, cells = cbind(a, b, c, d),
    mantelhaen = c(plain$estimate, plain$conf.int), statistic = plain$statistic,
    p = p(correct = FALSE), p_continuity = p(correct = TRUE), p_exact = p(exact = TRUE),
    exact = c(exact$estimate, exact$conf.int),
    odds_ratio = limits(mh("OR"), exp), risk_ratio = limits(mh("RR"), exp),
    risk_difference = limits(mh("RD")), breslow_day = c(informative$BD, informative$TA),
    peto = limits(rma.peto(ai = a[varies], bi = b[varies], ci = c[varies], di = d[varies]), exp),
    woolf_odds_ratio = limits(woolf("OR", varies, a * b * c * d == 0), exp),
    woolf_risk_ratio = limits(woolf("RR", a + c > 0, a * c == 0 | b + d == 0), exp),
    woolf_risk_difference = limits(woolf("RD", TRUE, a * b == 0 & c * d == 0))
  )
}

person_time <- function(k) {
  t1 <- round(runif(k, 20, 900), 1)
  t0 <- round(runif(k, 20, 900), 1)
  rate <- runif(k, 0.01, 0.06)
  a <- rpois(k, t1 * rate * exp(rnorm(1, 0, 0.5))) + 1
  c <- rpois(k, t0 * rate) + 1
  mh <- function(measure) rma.mh(x1i = a, t1i = t1, x2i = c, t2i = t0, measure = measure, correct = FALSE)
  woolf <- function(measure) rma(x1i = a, t1i = t1, x2i = c, t2i = t0, measure = measure, method = "FE")
  first <- poisson.test(c(a[1], c[1]), c(t1[1], t0[1]))
  list(
    cells = cbind(a, t1, c, t0), statistic = mh("IRR")$MH,
    rate_ratio = limits(mh("IRR"), exp), rate_difference = limits(mh("IRD")),
    woolf_rate_ratio = limits(woolf("IRR"), exp), woolf_rate_difference = limits(woolf("IRD")),
    first_stratum_exact = c(first$estimate, first$conf.int, first$p.value)
  )
}

many_levels <- function() {
  size <- c(sample(2:5, 1), sample(3:4, 1), sample(2:5, 1))
  x <- array(rpois(prod(size), runif(prod(size), 1, 12)) + 1, size,
             list(x = seq_len(size[1]), y = seq_len(size[2]), s = seq_len(size[3])))
  rows <- sort(sample(0:30, size[1]))
  columns <- sort(sample(0:30, size[2]))
  fit <- CMHtest(as.table(x), rscores = rows, cscores = columns, overall = TRUE)$ALL$table
  list(
    tables = aperm(x, c(3, 1, 2)), exposure_values = rows, outcome_values = columns,
    vcd = unlist(fit[c("cor", "rmeans", "general"), "Chisq"]),
    mantelhaen = with(mantelhaen.test(x), c(statistic, parameter, p.value))
  )
}

p <- c(runif(12)^4, 0.01, 0.01, 1)
version <- function(name) paste(name, packageVersion(name))
fixture <- list(
  software = c(version("base"), version("metafor"), version("vcdExtra")),
  two_by_two = Filter(Negate(is.null), lapply(rep(c("dense", "sparse", "matched"), each = 100), function(kind) attempt(two_by_two(kind)))),
  person_time = lapply(sample(2:8, 40, TRUE), person_time),
  many_levels = replicate(40, many_levels(), simplify = FALSE),
  adjusted = list(p = p, holm = p.adjust(p, "holm"), bonferroni = p.adjust(p, "bonferroni"), fdr = p.adjust(p, "BH"))
)
writeLines(toJSON(fixture, digits = NA, auto_unbox = TRUE, na = "string"), "tests/data/r_fixture.json")
