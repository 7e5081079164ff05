(* about: a dialect pragma that is misspelt or comes too late is not passed over *)
{dialect matic} //! E0110 dialect

PROGRAM Main
END_PROGRAM
{dialect siemens} //! E0110 dialect
