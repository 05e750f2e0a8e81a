/* Power by Stroup's method. Written by trialspec VERSION, which has not run it. */

/* 1. Assumptions, and the variances that follow from them. */

%let baseline = 1;
%let per_step = 1;
%let transition = 0;
%let extra = 0;
%let control = 1.2;
%let effect = 0.75;
%let cluster_variance = 0.04;
%let cluster_period_variance = 0.01;
%let alpha = 0.05;

%let v_cluster = %sysevalf(&cluster_variance);
%let v_cluster_period = %sysevalf(&cluster_period_variance);
%let v_residual = %sysevalf(1);

/* 2. The exemplary dataset: every observation at its expected value. */

data exemplary;
  array _clusters[3] _temporary_ (4 4 4);
  periods = &baseline + 3 * &per_step + &transition + &extra;
  cluster = 0;
  do row = 1 to 3;
    arm = row;
    do member = 1 to _clusters[row];
      cluster = cluster + 1;
      do period = 1 to periods;
        since_start = period - &baseline - (arm - 1) * &per_step;
        if since_start > 0 and since_start <= &transition then continue;
        treated = (since_start > 0);
        condition = treated;
        time = period - 1;
        size = 25;
        expected = log(&control) + log(&effect) * treated;
        mu = exp(expected);
        working_sd = sqrt(1 / mu);
        do person = 1 to size;
          output;
        end;
      end;
    end;
  end;
run;

/* 3. The model, with its covariance parameters held at the assumed values. */

proc glimmix data=exemplary;
  class cluster arm period;
  model mu = period treated / dist=poisson link=log ddfm=residual;
  random intercept / subject=cluster;
  random intercept / subject=cluster*period;
  parms
    (&v_cluster)
    (&v_cluster_period)
    / hold=1,2;
  contrast 'effect'
    treated 1;
  ods output contrasts=tests;
run;

/* 4. Power, from the test statistic and the counts of the exemplary dataset. */

proc sql noprint;
  select count(*) into :units from (select distinct cluster from exemplary);
quit;

data power;
  set tests;
  alpha = &alpha;
  /* The clusters rule. */
  ddf = &units - 2;
  /* After these edits the model would be another trial's. */
  retain edited 0;
  if &v_cluster <= 0 then edited = 1;
  if &v_cluster_period <= 0 then edited = 1;
  ncp = numdf * fvalue;
  power = 1 - probf(finv(1 - alpha, numdf, ddf), numdf, ddf, ncp);
  if edited then power = .;
  if edited then put 'ERROR: This program cannot follow that edit. Edit the trial and emit it again.';
run;

proc print data=power noobs;
run;
