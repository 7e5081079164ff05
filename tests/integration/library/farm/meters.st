PROGRAM Test
  VAR RETAIN
    m : MeterTotal;
    p : PeriodTotals;
    reading : LREAL := 65000.0;
    other : MeterTotal := (wrapsAt := 10000.0);   // Its reading is 0 after a power cut, as an input is
  END_VAR
  VAR noNumber : BOOL; zero : LREAL; END_VAR
  m(reading := SEL(noNumber, reading, zero / zero), wrapsAt := 65536.0);
  p(total := m.total);
  other();
END_PROGRAM
