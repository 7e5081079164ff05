// Why a block is doing nothing. Where several reasons hold, it gives the one to mend first.
{attribute 'qualified_only'}
TYPE IdleReason : (
  NotIdle,
  NoDemand,       // Nothing asks for it
  SwitchedOff,    // By its mode or by enable
  NoPermit,
  Paused,
  Tripped,        // An alarm holds it off
  SensorLost,
  BadSetting,     // Its settings leave nothing that it could do
  NoClock,        // Wall time is not valid
  Queued,         // It waits for its turn
  Soaking,
  Starting,       // It waits for valves to open
  Resting,        // Too soon after the last time
  StartLimit,     // It has used up its starts for the hour or the day
  Asleep,         // The line holds its pressure without the pump
  NoFlow,
  CleanWater,     // Before or after a dose
  NotDue,
  OutOfSeason,
  OutsideHours,
  Wind,
  Rain
) := NoDemand;
END_TYPE
