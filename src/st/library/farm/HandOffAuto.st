// The selector on a starter's door.
{attribute 'qualified_only'}
TYPE HandOffAuto : (Off, Auto, Hand) := Auto; END_TYPE
