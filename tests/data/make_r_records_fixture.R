# Freezes what R gives on seeded cohorts and surveys, so that the tests need no R.
# Debian: r-base-core r-cran-survival r-cran-epitools r-cran-survey r-cran-jsonlite
# Run from the repository's root: Rscript tests/data/make_r_records_fixture.R
suppressMessages({library(survival); library(epitools); library(survey); library(jsonlite)})
options(warn = -1)
set.seed(20261223)

cohort <- function(delayed, tied) {
  n <- sample(40:90, 1)
  d <- data.frame(s = sample(sample(4, 1), n, TRUE), dose = sample(0:2, n, TRUE))
  d$x <- as.integer(d$dose > 0)
  d$entry <- if (delayed) sample(0:20, n, TRUE) else 0
  event <- rexp(n, 0.03 * d$s * 1.3^d$dose)
  censor <- runif(n, 0, 60)
  d$y <- as.integer(event < censor)
  d$exit <- d$entry + if (tied) ceiling(pmin(event, censor) / 3) else round(pmin(event, censor), 3) + 0.001
  # Cox's score test with exact ties is the log-rank test. R finds it quickly only from time 0,
  # so each risk set is given to it as a stratum.
  times <- unique(d[d$y == 1, c("s", "exit")])
  sets <- do.call(rbind, lapply(seq_len(nrow(times)), function(i) {
    at <- times$exit[i]
    transform(subset(d, s == times$s[i] & entry < at & exit >= at), set = i, fails = y * (exit == at), one = 1)
  }))
  score <- function(terms) {
    model <- as.formula(paste("Surv(one, fails) ~ strata(set) +", terms))
    coxph(model, sets, ties = "exact", iter.max = 0)$score
  }
  edges <- c(0, sort(sample(2:30, 3)), 200)
  split <- survSplit(Surv(entry, exit, y) ~ x, d, cut = edges[2:4], episode = "band")
  list(
    records = d, edges = edges,
    two = score("x"), three = score("factor(dose)"), trend = score("dose"),
    survdiff = if (!delayed) survdiff(Surv(exit, y) ~ dose + strata(s), d)$chisq else NA,
    pieces = as.matrix(split[c("entry", "exit", "y", "band")])
  )
}

population <- function() {
  k <- sample(2:8, 1)
  time <- round(runif(k, 50, 5000))
  cases <- rpois(k, time * runif(k, 0, 0.01)) + c(1, rep(0, k - 1))
  standard <- sample(100, k)
  rates <- round(runif(k, 1, 9), 2)
  indirect <- poisson.test(sum(cases), sum(time * rates) / 1000)
  list(
    records = data.frame(s = seq_len(k), cases, time, standard, rates),
    direct = ageadjust.direct(cases, time, stdpop = standard)[2:4],
    indirect = c(indirect$estimate, indirect$conf.int),
    wilson = prop.test(sum(cases), sum(time), correct = FALSE)$conf.int,
    exact = binom.test(sum(cases), sum(time))$conf.int
  )
}

survey <- function(clustered) {
  sizes <- sample(6:9, sample(2:4, 1), TRUE)
  units <- data.frame(h = rep(seq_along(sizes), sizes), psu = sequence(sizes))
  d <- units[rep(seq_len(nrow(units)), sample(6:14, nrow(units), TRUE)), ]
  n <- nrow(d)
  shared <- rnorm(100, 0, 0.5)[10 * d$h + d$psu]
  d$s <- sample(2, n, TRUE)
  d$x <- rbinom(n, 1, plogis(shared + 0.4 * d$s - 0.6))
  d$y <- rbinom(n, 1, plogis(shared + 0.6 * d$x - 0.3 * d$s))
  d$t <- sample(1:9, n, TRUE)
  d$w <- round(exp(rnorm(n, d$h, 0.4)), 1)
  # The domain lacks some clusters altogether.
  d$g <- as.integer(runif(n) < 0.8 & d$psu > 1)
  design <- svydesign(if (clustered) ~psu else ~1, strata = ~h, weights = ~w, data = d, nest = TRUE)
  domain <- subset(design, g == 1)

  totals <- function(design) {
    v <- design$variables
    cells <- do.call(cbind, lapply(1:2, function(k) with(v, (s == k) * cbind(x * y, (1 - x) * y, x, 1 - x, x * t, (1 - x) * t))))
    colnames(cells) <- paste0(c("a", "c", "n", "m", "t", "u"), rep(1:2, each = 6))
    svytotal(cells, design)
  }
  both <- function(term) paste0("(", gsub("#", 1, term), " + ", gsub("#", 2, term), ")")
  ratio <- function(top, bottom) paste0("log(", both(top), " / ", both(bottom), ")")
  formulas <- list(
    odds_ratio = ratio("a# * (m# - c#) / (n# + m#)", "c# * (n# - a#) / (n# + m#)"),
    risk_ratio = ratio("a# * m# / (n# + m#)", "c# * n# / (n# + m#)"),
    rate_ratio = ratio("a# * u# / (t# + u#)", "c# * t# / (t# + u#)"),
    risk_difference = paste(both("(a# * m# - c# * n#) / (n# + m#)"), "/", both("n# * m# / (n# + m#)")),
    rate_difference = paste(both("(a# * u# - c# * t#) / (t# + u#)"), "/", both("t# * u# / (t# + u#)"))
  )
  analyse <- function(design) {
    contrast <- function(text) with(list(f = svycontrast(totals(design), str2lang(text))), c(coef(f), SE(f)))
    limits <- function(f, back) back(coef(f) + c(0, -1, 1) * qt(0.975, degf(design)) * SE(f)[1])
    prevalence <- svyciprop(~y, design, method = "xlogit", df = degf(design))
    rate <- svycontrast(svytotal(~y + t, design), quote(log(y / t)))
    standardised <- svymean(~y, svystandardize(design, by = ~s, over = ~1, population = c(3, 7)))
    c(lapply(formulas, contrast), list(
      df = degf(design), risks = c(coef(prevalence), confint(prevalence)), rates = limits(rate, exp),
      excess = contrast(both("a# - n# * (a# + c#) / (n# + m#)")),
      standardised = c(coef(standardised), SE(standardised))
    ))
  }
  list(records = d, clustered = clustered, whole = analyse(design), domain = analyse(domain))
}

# Cox's estimate and its standard error: pooled, crude, and in each stratum. Rows stand for `n`
# people each. On the coarsest times, whole risk sets fail at once.
cox <- function(delayed, unit) {
  size <- sample(60:120, 1)
  d <- data.frame(s = sample(sample(3, 1), size, TRUE), x = rbinom(size, 1, runif(1, 0.3, 0.7)))
  d$n <- sample(sample(c(1, 5, 200), 1), size, TRUE)
  event <- rexp(size, 0.03 * d$s * exp(runif(1, -1.5, 1.5) * d$x))
  censor <- runif(size, 0, sample(c(60, 1000), 1))
  d$y <- as.integer(event < censor)
  d$entry <- if (delayed) sample(0:3, size, TRUE) else 0
  d$exit <- d$entry + ceiling(pmin(event, censor) / unit)
  people <- d[rep(seq_len(size), d$n), ]
  fit <- function(rows, model = Surv(entry, exit, y) ~ x) {
    # coxph stops when the likelihood does, some digits early, so one more Newton step is taken.
    found <- coxph(model, rows, ties = "efron", eps = 1e-11, toler.chol = 1e-13, model = TRUE)
    step <- vcov(found) * sum(residuals(found, "score"))
    c(exp(coef(found) + step), sqrt(vcov(found)))
  }
  rows <- c(lapply(split(people, people$s), fit), list(fit(people), fit(people, Surv(entry, exit, y) ~ x + strata(s))))
  list(records = d, rows = unname(rows))
}

version <- function(name) paste(name, packageVersion(name))
fixture <- list(
  software = sapply(c("base", "survival", "epitools", "survey"), version, USE.NAMES = FALSE),
  cohorts = Map(cohort, rep(c(FALSE, TRUE), 12), rep(c(FALSE, TRUE), each = 12)),
  populations = replicate(30, population(), simplify = FALSE),
  surveys = lapply(rep(c(TRUE, TRUE, FALSE), 5), survey),
  cox = Map(cox, rep(c(FALSE, TRUE), 12), rep(c(0.001, 1, 10, 40), each = 6))
)
unlabelled <- function(x) if (is.data.frame(x)) as.list(x) else if (is.list(x)) lapply(x, unlabelled) else unname(x)
writeLines(toJSON(unlabelled(fixture), digits = NA, auto_unbox = TRUE), "tests/data/r_records_fixture.json")
