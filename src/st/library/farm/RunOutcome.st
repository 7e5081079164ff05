// How a zone's run has ended, and so why it did not get exactly what it was due.
{attribute 'qualified_only'}
TYPE RunOutcome : (
  NotRun,
  Running,
  Complete,
  Estimated,     // Complete, but the meter was lost, or a shared one left the zone's part in doubt
  Interrupted,   // Complete, but a restart may have lost count of some water
  TimeLimit,     // The duration ran out before the volume was reached
  NoFlow,
  HighFlow,
  Cancelled,
  Expired        // Held up for too long, by permit or by power cuts
);
END_TYPE
