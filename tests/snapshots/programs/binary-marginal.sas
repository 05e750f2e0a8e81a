/* Power by Stroup's method. Written by trialspec VERSION, which has not run it. */

/* 1. Assumptions, and the variances that follow from them. */

%let baseline = 1;
%let per_step = 1;
%let transition = 0;
%let extra = 0;
%let control = 0.2;
%let effect = 0.5;
%let icc = 0.03;
%let cac = 0.5;
%let alpha = 0.05;

%let v_cluster = %sysevalf(&cac * &icc);
%let v_cluster_period = %sysevalf((1 - &cac) * &icc);
%let v_residual = %sysevalf(1 - &icc);

/* 2. The exemplary dataset: every observation at its expected value. */

data exemplary;
  array _clusters[4] _temporary_ (3 3 3 3);
  array _trend[5] _temporary_ (0 0.05 0.1 0.15 0.2);
  periods = &baseline + 4 * &per_step + &transition + &extra;
  cluster = 0;
  do row = 1 to 4;
    arm = row;
    do member = 1 to _clusters[row];
      cluster = cluster + 1;
      do period = 1 to periods;
        since_start = period - &baseline - (arm - 1) * &per_step;
        if since_start > 0 and since_start <= &transition then continue;
        treated = (since_start > 0);
        condition = treated;
        time = period - 1;
        calendar = period;
        size = 30;
        expected = log(&control / (1 - &control)) + log(&effect) * treated + _trend[calendar];
        mu = 1 / (1 + exp(-expected));
        working_sd = sqrt(mu * (1 - mu) / (mu * (1 - mu))**2);
        precision = 1 / (&v_residual * working_sd**2);
        do person = 1 to size;
          output;
        end;
      end;
    end;
  end;
run;

/* 3. The model, with its covariance parameters held at the assumed values. */

proc mixed data=exemplary noprofile;
  class cluster arm period;
  model expected = period treated / ddfm=residual;
  random working_sd / subject=cluster;
  random working_sd / subject=cluster*period;
  weight precision;
  parms
    (&v_cluster)
    (&v_cluster_period)
    (1) /* the residual, which the weights carry */
    / hold=1,2,3 noiter;
  contrast 'effect'
    treated 1;
  ods output contrasts=tests;
run;

/* 4. Power, from the test statistic and the counts of the exemplary dataset. */

data power;
  set tests;
  alpha = &alpha;
  /* After these edits the model would be another trial's. */
  retain edited 0;
  if &v_cluster <= 0 then edited = 1;
  if &v_cluster_period <= 0 then edited = 1;
  ncp = numdf * fvalue;
  power = 1 - probchi(cinv(1 - alpha, numdf), numdf, ncp);
  if edited then power = .;
  if edited then put 'ERROR: This program cannot follow that edit. Edit the trial and emit it again.';
run;

proc print data=power noobs;
run;
