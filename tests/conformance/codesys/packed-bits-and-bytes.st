(* about: BIT members share bytes inside a union, and pack_mode removes padding *)
(* expect Main.ready = true *)
(* expect Main.loose.open = true *)
(* expect Main.packed = 5 *)
(* expect Main.aligned = 8 *)
(* expect Main.second = 77 *)
(* expect Main.status.word1 = 261 *)
(* expect Main.preset.word1 = 2 *)

TYPE
  Flags : STRUCT
    ready, busy : BIT;
    fault : BIT := TRUE;
    spare3, spare4, spare5, spare6, spare7, remote : BIT;
  END_STRUCT
  Status : UNION flags : Flags; word1 : WORD; END_UNION
  Loose : STRUCT open : BIT; END_STRUCT
  Padded : STRUCT kind : BYTE; value : DWORD; END_STRUCT
END_TYPE
{attribute 'pack_mode' := '1'}
TYPE Frame : STRUCT kind : BYTE; value : DWORD; END_STRUCT END_TYPE

PROGRAM Main
VAR
  status : Status; preset : Status := (flags := (busy := TRUE, fault := FALSE));
  loose : Loose; packet : Frame; p : POINTER TO BYTE;
  ready : BOOL; packed, aligned, second : INT;
END_VAR
  status.flags.remote := TRUE;
  status.word1 := status.word1 OR 1;
  ready := status.flags.ready AND NOT status.flags.busy;
  loose.open := TRUE;
  packed := SIZEOF(Frame);
  aligned := SIZEOF(Padded);
  packet.value := 77;
  p := ADR(packet);
  second := p[1];
END_PROGRAM
