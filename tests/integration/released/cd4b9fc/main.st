PROGRAM Main
VAR RETAIN
    {attribute 'alarm' := 'Tank is low'} {attribute 'severity' := 'high'} tankLow : BOOL;
    {attribute 'alarm' := 'Frost'} {attribute 'severity' := 'critical'} frost : BOOL;
    {attribute 'alarm' := 'Door is open'} {attribute 'severity' := 'low'} door : BOOL;
    n, last : DINT;
    scaled : REAL;
END_VAR
IF n < last THEN
    n := n + 1;
    scaled := TO_REAL(EXP(TO_LREAL(n * n MOD 97) / 9.0));
END_IF;
END_PROGRAM
