PROGRAM Main
VAR
  axis : AXIS_REF; //! E0207 Tc2_MC2
  power : MC_Power;
  client : MQTT.Client; //! E0207 MQTT
  table : ARRAY[1.."BEDS"] OF INT; //! E0201 `BEDS` is not declared
  buffer : POINTER TO INT;
  quality : INT;
END_VAR
  power(Axis := axis);
  quality := MQTT.QoS.Once;
  buffer := __NEW(INT, 10); //! E0122 with a count
  __DELETE(buffer);
END_PROGRAM
