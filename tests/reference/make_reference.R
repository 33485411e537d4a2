# Writes the inputs and R's answers that the tests compare with. Run it from this folder:
#   Rscript make_reference.R
# The stored files come from R 4.2 and afex 1.2.1.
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
