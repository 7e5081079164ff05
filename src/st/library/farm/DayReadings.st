// The least, the most and the mean of one sensor's good readings.
TYPE DayReadings : STRUCT
  least : REAL := 1.0E30;
  most : REAL := -1.0E30;
  sum : LREAL;       // Of each reading times its seconds
  seconds : LREAL;
END_STRUCT END_TYPE
