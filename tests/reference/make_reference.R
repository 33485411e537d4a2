# Writes the inputs and R's answers that the tests compare with. Run it from this folder:
#   Rscript make_reference.R
# The stored files come from R 4.2, afex 1.2.1, nlme 3.1.162, emmeans 1.8.4
# and circular 0.4.95.
suppressMessages(library(afex))
set.seed(1)
save <- function(table, name) write.csv(table, paste0(name, ".csv"), row.names = FALSE)

# An unbalanced design with unequal variances, so that Type III and the correction both matter.
people <- data.frame(
  group = rep(c("young", "young", "older", "older"), c(13, 6, 4, 9)),
  sex = rep(c("F", "M", "F", "M"), c(13, 6, 4, 9))
)
n <- nrow(people)
people$participant_id <- sprintf("p%02d", 1:n)
people$site <- rep(c("a", "b", "c"), length.out = n)
for (name in c("x", "y", "z")) people[[name]] <- round(rnorm(n) + (people$group == "older"), 4)
people$y <- round(people$y + people$x * (people$group == "young") + 0.5 * (people$sex == "M"), 4)
long <- merge(people[c("participant_id", "group", "sex", "site")],
              data.frame(cluster = paste0("c", 1:4)))
level <- as.integer(factor(long$cluster))
long$value <- round(rnorm(n)[factor(long$participant_id)] + rnorm(4 * n, sd = level / 2) +
                      0.4 * level * (long$group == "older") + 0.5 * (long$sex == "M"), 4)
save(people, "people")
save(long, "long")

anova_of <- function(design, data, between) {
  fit <- suppressMessages(aov_ez("participant_id", "value", data, between = between,
                                 within = "cluster", type = 3))
  a <- anova(fit, correction = "GG", es = "pes")
  data.frame(design, term = rownames(a), df_num = a[["num Df"]], df_den = a[["den Df"]],
             F = a$F, p = a[["Pr(>F)"]], eta_squared_partial = a$pes)
}
save(rbind(
  anova_of("group sex", long, c("group", "sex")),
  anova_of("site group", long, c("site", "group")),
  anova_of("none", long, NULL),
  anova_of("two levels", subset(long, cluster < "c3"), "group")
), "anova")

t_of <- function(test, correction, run, cases) {
  fits <- lapply(cases, run)
  get <- function(part) unname(sapply(fits, `[[`, part))
  data.frame(test, t = get("statistic"), df = get("parameter"), p = get("p.value"),
             p_corrected = p.adjust(get("p.value"), correction))
}
of <- function(level, groups = c("young", "older")) long$value[long$cluster == level & long$group %in% groups]
levels <- paste0("c", 1:4)
save(rbind(
  t_of("student", "holm", function(l) t.test(of(l, "older"), of(l, "young"), var.equal = TRUE), levels),
  t_of("welch", "BH", function(l) t.test(of(l, "older"), of(l, "young")), levels),
  t_of("paired", "holm", function(l) t.test(of(l[2]), of(l[1]), paired = TRUE),
       combn(levels, 2, simplify = FALSE))
), "t_tests")

ks <- lapply(combn(levels, 2, simplify = FALSE), function(l) ks.test(of(l[1]), of(l[2])))
p <- sapply(ks, `[[`, "p.value")
save(data.frame(D = unname(sapply(ks, `[[`, "statistic")), p, p_corrected = p.adjust(p, "BH")), "ks")

pca <- prcomp(people[c("x", "y", "z")], scale. = TRUE)
save(data.frame(pc1 = pca$x[, 1], explained = summary(pca)$sdev[1]^2 / 3), "pca")

slope <- function(term, contrast, row, standardise = scale) {
  people$g <- contrast[people$group]
  raw <- summary(lm(y ~ x * g + sex, people))
  beta <- coef(lm(standardise(y) ~ standardise(x) * g + sex, people))[row]
  data.frame(term, b = coef(raw)[row, 1], beta = unname(beta), t = coef(raw)[row, 3],
             p = coef(raw)[row, 4], r_squared = raw$r.squared)
}
save(rbind(
  slope("slope", c(young = -0.5, older = 0.5), 2),
  slope("slope:group", c(young = 0, older = 1), 5),
  slope("slope in young", c(young = 0, older = 1), 2),
  slope("slope in older", c(young = 1, older = 0), 2)
), "regression")

# Mixed models: unbalanced groups, and people who lack a stage.
suppressMessages({library(nlme); library(emmeans)})
options(contrasts = c("contr.sum", "contr.poly"))
set.seed(2)
naps <- merge(people[c("participant_id", "group")], data.frame(stage = c("N2", "N3", "W")))
naps <- naps[runif(nrow(naps)) > ifelse(naps$stage == "N3", 0.4, 0.1), ]
naps <- merge(naps, data.frame(window = paste0("w", 1:4)))
naps$value <- round(rnorm(n)[factor(naps$participant_id)] + rnorm(nrow(naps)) +
                      (naps$group == "older") * (naps$stage == "N2") + (naps$window == "w2"), 4)
save(naps, "naps")
tests <- contrasts <- NULL
for (factors in list(c("group", "stage"), c("group", "stage", "window"), c("stage", "window"))) {
  design <- paste(factors, collapse = " ")
  data <- if ("window" %in% factors) naps else subset(naps, window == "w1")
  fit <- do.call(lme, list(reformulate(paste(factors, collapse = "*"), "value"), data,
                           ~ 1 | participant_id))
  a <- anova(fit, type = "marginal")[-1, ]
  tests <- rbind(tests, data.frame(design, term = rownames(a), df_num = a$numDF, df_den = a$denDF,
                                   F = a$`F-value`, p = a$`p-value`))
  for (factor in factors) {
    by <- setdiff(factors, factor)
    e <- as.data.frame(contrast(emmeans(fit, factor, by = by), "revpairwise", adjust = "bonferroni"))
    contrasts <- rbind(contrasts, data.frame(
      design, factor, cell = do.call(paste, e[by]), pair = e$contrast, estimate = e$estimate,
      se = e$SE, df = e$df, t = e$t.ratio, p_corrected = e$p.value))
  }
}
save(tests, "lme")
save(contrasts, "emmeans")

logistic <- coef(summary(glm(group == "older" ~ x, binomial, people, epsilon = 1e-14)))[2, ]
save(data.frame(beta = logistic[1], se = logistic[2], p = logistic[4]), "logistic")

# Two within factors.
full <- merge(long[c("participant_id", "group", "cluster", "value")], data.frame(day = c("a", "b", "c")))
full$value <- round(full$value + rnorm(nrow(full), sd = 1 + (full$day == "c")) +
                      (full$day == "b") * (full$cluster == "c2"), 4)
save(full, "two_within")
a <- anova(aov_ez("participant_id", "value", full, between = "group", within = c("day", "cluster")),
           correction = "GG")
save(data.frame(term = rownames(a), df_num = a[["num Df"]], df_den = a[["den Df"]], F = a$F,
                p = a[["Pr(>F)"]]), "two_within_anova")

# Circular tests of people's mean phases.
suppressMessages(library(circular))
set.seed(2)
phases <- data.frame(group = rep(c("young", "older"), c(14, 11)))
phases$phase_deg <- round(rnorm(25, ifelse(phases$group == "young", -40, -75), 40), 2)
angles <- lapply(split(phases$phase_deg, phases$group)[c("young", "older")],
                 function(x) circular(x * pi / 180))
within <- sapply(angles, function(x) with(rayleigh.test(x), c(length(x) * statistic^2, p.value)))
between <- watson.williams.test(angles)
save(phases, "phases")
save(data.frame(statistic = c(within[1, ], between$statistic), p = c(within[2, ], between$p.value)),
     "phase_tests")
