// The selector on a starter's door.
TYPE HandOffAuto : (Off, Auto, Hand) := Auto; END_TYPE
