// A small farm with every kind of control and face, for the panel's tests.

import { MARKUP } from "./site.js";

export const PASSWORD = "tomato";

export const FARM = {
  program: `TYPE Season : (Spring, Summer, Autumn, Winter, Fallow); END_TYPE
PROGRAM Main
VAR RETAIN
    {attribute 'label' := 'Dry below'} {attribute 'unit' := '%'} {attribute 'range' := '5..60'}
    dry : REAL := 30.0;   // Watering starts at this moisture
    {attribute 'label' := 'Lights'} lights : BOOL;
    {attribute 'label' := 'Season'} season : Season;
    {attribute 'label' := 'Crop ${MARKUP}'} crop : STRING := '${MARKUP}';
    {attribute 'label' := 'Zone'} zones : ARRAY[1..2] OF IrrigationZone := [2((duration := T#20m))];
    schedule : WateringSchedule := (startAt := [TOD#06:00:00, TOD#19:00:00]);
    pump : PumpControl := (setpoint := 2.5);
    water : Totaliser := (per := T#1m);
END_VAR
VAR
    {attribute 'label' := 'Tank level'} {attribute 'unit' := 'cm'} level : INT;
    {attribute 'label' := 'Third'} third : REAL := 0.33333334;
    {attribute 'alarm' := 'Tank is low ${MARKUP}'} {attribute 'severity' := 'high'} tankLow : BOOL;
    heating : PidController := (setpoint := 18.0, gain := 10.0);
    secret : TON;
    i : INT := 1;
END_VAR
schedule();
zones[1](flow := 12.0);
zones[2]();
pump(demand := zones[1].valve, pressure := 2.5, flow := 12.0);
water(rate := SEL(zones[1].valve, 0.0, 12.0));
heating(actual := 14.5);
secret(IN := lights AND zones[i].busy, PT := T#7m);
END_PROGRAM
`,
  settings: `
    [http]
    listen = "127.0.0.1:0"
    title = "North field"
    writable = [
      "Main.dry", "Main.lights", "Main.season", "Main.crop", "Main.zones[*].duration", "Main.zones[*].mode",
      "Main.zones[*].runNow", "Main.zones[*].cancel", "Main.schedule.startAt", "Main.schedule.*day", "Main.heating.setpoint",
    ]
    [history]`,
  users: { grower: "operate", guest: "read", engineer: "admin" },
  password: PASSWORD,
};
