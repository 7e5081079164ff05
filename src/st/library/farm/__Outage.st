// Tells a block that a stop or a power cut came in the midst of its work, and for how long.
// The length may be known well after the first scan, or never. Hold it as NON_RETAIN.
FUNCTION_BLOCK __Outage
  VAR_INPUT
    working : BOOL;
    limit : TIME;
  END_VAR
  // Each is on for one call.
  VAR_OUTPUT
    interrupted : BOOL;
    stale : BOOL;     // It was longer than limit, or the state is from a backup
    unseen : TIME;    // The part of it that the PLC clock did not count
  END_VAR
  VAR
    wasFirstScan, awaitsLength : BOOL;
    calledAt, seen : TIME;
  END_VAR

  interrupted := working AND __FIRST_SCAN AND NOT wasFirstScan;
  IF interrupted THEN
    // The clock runs on while a fault holds only this program.
    seen := SEL(calledAt > T#0s, T#0s, __CLOCK - calledAt);
  END_IF;
  wasFirstScan := __FIRST_SCAN;
  calledAt := __CLOCK;

  awaitsLength := working AND (awaitsLength OR interrupted);
  stale := interrupted AND __FROM_BACKUP;
  unseen := T#0s;
  IF awaitsLength AND __DOWNTIME_KNOWN THEN
    stale := stale OR __DOWNTIME > limit;
    unseen := MAX(__DOWNTIME - seen, T#0s);
  END_IF;
  awaitsLength := awaitsLength AND NOT (stale OR __DOWNTIME_KNOWN);
END_FUNCTION_BLOCK
