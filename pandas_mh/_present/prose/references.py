"""The sources that a Methods paragraph can cite, as other software's manuals give them."""

REFERENCES = {
    "Binder 1983": "Binder DA. On the variances of asymptotically normal estimators from complex "
    "surveys. Int Stat Rev 1983;51:279-292.",
    "Birch 1964": "Birch MW. The detection of partial association, I: the 2 x 2 case. J R Stat Soc "
    "B 1964;26:313-324.",
    "Cochran 1954": "Cochran WG. The combination of estimates from different experiments. "
    "Biometrics 1954;10:101-129.",
    "Cox 1972": "Cox DR. Regression models and life-tables. J R Stat Soc B 1972;34:187-220.",
    "Efron 1977": "Efron B. The efficiency of Cox's likelihood function for censored data. J Am "
    "Stat Assoc 1977;72:557-565.",
    "Gail and Simon 1985": "Gail M, Simon R. Testing for qualitative interactions between "
    "treatment effects and patient subsets. Biometrics 1985;41:361-372.",
    "Greenland and Robins 1985": "Greenland S, Robins JM. Estimation of a common effect parameter "
    "from sparse follow-up data. Biometrics 1985;41:55-68.",
    "Korn and Graubard 1990": "Korn EL, Graubard BI. Simultaneous testing of regression "
    "coefficients with complex survey data: use of Bonferroni t statistics. Am Stat "
    "1990;44:270-276.",
    "Mantel 1966": "Mantel N. Evaluation of survival data and two new rank order statistics "
    "arising in its consideration. Cancer Chemother Rep 1966;50:163-170.",
    "Mantel and Fleiss 1980": "Mantel N, Fleiss JL. Minimum expected cell size requirements for "
    "the Mantel-Haenszel one-degree-of-freedom chi-square test and a related rapid procedure. Am J "
    "Epidemiol 1980;112:129-134.",
    "Mantel and Haenszel 1959": "Mantel N, Haenszel W. Statistical aspects of the analysis of data "
    "from retrospective studies of disease. J Natl Cancer Inst 1959;22:719-748.",
    "Miettinen and Nurminen 1985": "Miettinen O, Nurminen M. Comparative analysis of two rates. "
    "Stat Med 1985;4:213-226.",
    "Robins, Breslow and Greenland 1986": "Robins J, Breslow N, Greenland S. Estimators of the "
    "Mantel-Haenszel variance consistent in both sparse data and large-strata limiting models. "
    "Biometrics 1986;42:311-323.",
    "Sato 1990": "Sato T. Confidence limits for the common odds ratio based on the asymptotic "
    "distribution of the Mantel-Haenszel estimator. Biometrics 1990;46:71-80.",
    "Sato, Greenland and Robins 1989": "Sato T, Greenland S, Robins JM. On the variance estimator "
    "for the Mantel-Haenszel risk difference. Biometrics 1989;45:1323-1324.",
    "Tarone 1985": "Tarone RE. On heterogeneity tests based on efficient scores. Biometrika "
    "1985;72:91-95.",
}
