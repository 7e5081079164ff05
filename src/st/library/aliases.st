// Other names that the standard and vendors' tools give to the same things.

TYPE
  TON_TIME : TON;
  TOF_TIME : TOF;
  TP_TIME : TP;
  CTU_INT : CTU;
  CTD_INT : CTD;
  CTUD_INT : CTUD;

  // CODESYS and TwinCAT
  LTON : TON_LTIME;
  LTOF : TOF_LTIME;
  LTP : TP_LTIME;
  LCTU : CTU_ULINT;
  LCTD : CTD_ULINT;
  LCTUD : CTUD_ULINT;
  T_MaxString : STRING[255];
END_TYPE
