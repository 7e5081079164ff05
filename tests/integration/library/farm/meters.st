PROGRAM Test
  VAR RETAIN
    m : MeterTotal;
    p : PeriodTotals;
    reading : LREAL := 65000.0;
  END_VAR
  VAR noNumber : BOOL; zero : LREAL; END_VAR
  m(reading := SEL(noNumber, reading, zero / zero), wrapsAt := 65536.0);
  p(total := m.total);
END_PROGRAM
