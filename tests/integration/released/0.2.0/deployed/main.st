PROGRAM Main
VAR RETAIN total : DINT; END_VAR
VAR edition, quotient : DINT; divisor : DINT := 1; bar : REAL; ok : BOOL; END_VAR
edition := 4;
quotient := 1 / divisor;
END_PROGRAM
