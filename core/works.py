"""The published works that reports and comparisons cite."""

from trialspec.core.choices import Boundary, Sandwich

WORKS = {
    "stroup": "Stroup WW. Generalized Linear Mixed Models: Modern Concepts, Methods and "
    "Applications. CRC Press; 2013.",
    "hussey": "Hussey MA, Hughes JP. Design and analysis of stepped wedge cluster randomized trials. "
    "Contemp Clin Trials 2007;28:182-191. doi:10.1016/j.cct.2006.05.007",
    "hooper": "Hooper R, Teerenstra S, de Hoop E, Eldridge S. Sample size calculation for stepped "
    "wedge and other longitudinal cluster randomised trials. Stat Med 2016;35:4718-4728. "
    "doi:10.1002/sim.7028",
    "kasza": "Kasza J, Hemming K, Hooper R, Matthews JN, Forbes AB. Impact of non-uniform "
    "correlation structure on sample size and power in multiple-period cluster randomised trials. "
    "Stat Methods Med Res 2019;28:703-716.",
    "kenny": "Kenny A, Voldal EC, Xia F, Heagerty PJ, Hughes JP. Analysis of stepped wedge cluster "
    "randomized trials in the presence of a time-varying treatment effect. Stat Med 2022;41:4311-4339.",
    "hayes": "Hayes RJ, Bennett S. Simple sample size calculation for cluster-randomized trials. "
    "Int J Epidemiol 1999;28:319-326. doi:10.1093/ije/28.2.319",
    "donner": "Donner A, Klar N. Design and Analysis of Cluster Randomization Trials in Health "
    "Research. Arnold; 2000.",
    "eldridge": "Eldridge SM, Ashby D, Kerry S. Sample size for cluster randomized trials: effect of "
    "coefficient of variation of cluster size and analysis method. Int J Epidemiol 2006;35:1292-1300.",
    "van breukelen": "van Breukelen GJP, Candel MJJM, Berger MPF. Relative efficiency of unequal versus "
    "equal cluster sizes in cluster randomized and multicentre trials. Stat Med 2007;26:2589-2603.",
    "fleiss": "Fleiss JL, Tytun A, Ury HK. A simple approximation for calculating sample sizes for "
    "comparing independent proportions. Biometrics 1980;36:343-346.",
    "cohen": "Cohen J. Statistical Power Analysis for the Behavioral Sciences. 2nd ed. Erlbaum; 1988.",
    "clustersampsi": "Hemming K, Girling AJ, Sitch AJ, Marsh J, Lilford RJ. Sample size calculations "
    "for cluster randomised controlled trials with a fixed number of clusters. BMC Med Res Methodol "
    "2011;11:102.",
    "shiny crt": "Hemming K, Kasza J, Hooper R, Forbes A, Taljaard M. A tutorial on sample size "
    "calculation for multiple-period cluster randomized parallel, cross-over and stepped-wedge trials "
    "using the Shiny CRT Calculator. Int J Epidemiol 2020;49:979-995. doi:10.1093/ije/dyz237",
    "farrington": "Farrington CP, Manning G. Test statistics and sample size formulae for comparative "
    "binomial trials with null hypothesis of non-zero risk difference or non-unity relative risk. "
    "Stat Med 1990;9:1447-1454.",
    "freedman": "Freedman LS. Tables of the number of patients required in clinical trials using the "
    "logrank test. Stat Med 1982;1:121-129.",
    "liang": "Liang KY, Zeger SL. Longitudinal data analysis using generalized linear models. "
    "Biometrika 1986;73:13-22. doi:10.1093/biomet/73.1.13",
    "breslow": "Breslow NE, Clayton DG. Approximate inference in generalized linear mixed models. "
    "J Am Stat Assoc 1993;88:9-25. doi:10.1080/01621459.1993.10594284",
    "schoenfeld": "Schoenfeld DA. Sample-size formula for the proportional-hazards regression "
    "model. Biometrics 1983;39:499-503. doi:10.2307/2531021",
    "schuirmann": "Schuirmann DJ. A comparison of the two one-sided tests procedure and the power "
    "approach for assessing the equivalence of average bioavailability. J Pharmacokinet Biopharm "
    "1987;15:657-680. doi:10.1007/BF01068419",
    "satterthwaite": "Satterthwaite FE. An approximate distribution of estimates of variance "
    "components. Biometrics Bulletin 1946;2:110-114. doi:10.2307/3002019",
    "kenward": "Kenward MG, Roger JH. Small sample inference for fixed effects from restricted "
    "maximum likelihood. Biometrics 1997;53:983-997. doi:10.2307/2533558",
    "emrich": "Emrich LJ, Piedmonte MR. A method for generating high-dimensional multivariate "
    "binary variates. Am Stat 1991;45:302-304. doi:10.1080/00031305.1991.10475828",
    "jennison": "Jennison C, Turnbull BW. Group Sequential Methods with Applications to Clinical "
    "Trials. Chapman and Hall/CRC; 2000.",
    Boundary.OBRIEN_FLEMING: "O'Brien PC, Fleming TR. A multiple testing procedure for clinical trials. "
    "Biometrics 1979;35:549-556.",
    Boundary.POCOCK: "Pocock SJ. Group sequential methods in the design and analysis of clinical "
    "trials. Biometrika 1977;64:191-199.",
    Boundary.HAYBITTLE_PETO: "Haybittle JL. Repeated assessment of results in clinical trials of "
    "cancer treatment. Br J Radiol 1971;44:793-797.",
    "lan": "Lan KKG, DeMets DL. Discrete sequential boundaries for clinical trials. Biometrika "
    "1983;70:659-663.",
    "plackett": "Plackett RL. A reduction formula for normal multivariate integrals. Biometrika "
    "1954;41:351-360.",
    Sandwich.KAUERMANN_CARROLL: "Kauermann G, Carroll RJ. A note on the efficiency of sandwich "
    "covariance matrix estimation. J Am Stat Assoc 2001;96:1387-1396. doi:10.1198/016214501753382309",
    Sandwich.MANCL_DEROUEN: "Mancl LA, DeRouen TA. A covariance estimator for GEE with improved "
    "small-sample properties. Biometrics 2001;57:126-134. doi:10.1111/j.0006-341X.2001.00126.x",
}
