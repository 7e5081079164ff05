

(* A heading
     whose lines stay. *)
type Mode:(Off,Auto):=Auto;end_type
TYPE Bed:struct
crop:string[15];//What grows
	{attribute 'unit' := '%'}
	dryBelow  :  real;	// Start here
end_struct end_type
function Clamp:int var_input x:int;end_var Clamp:=LIMIT(-5,x,+5);end_function



program Main
var retain time:time:=t#2s; // Its name keeps its case
// Above
beds:array[1 .. 2]of Bed:=[
(crop:='a  b'),
(crop:='if')
];a:bool; (* Of a *) {attribute 'label' := 'B'} b:bool;
end_var
var i,n:int;t:TON;p:pointer to int;end_var
t(IN:=a and not b,
PT:=time,Q=>b);
if a then n:=- n;end_if;
if a
or(b xor a)then n:=n-1;n:=mod(n,2);
elsif b then n:=Clamp (n)*-2;
// Nothing else
else
for i:=2 to 1 by-1 do
beds [ i ].dryBelow:=1.0;
end_for;
end_if;
case n of
-1,1..3:n:=0;
4:
repeat n:=n+1;
until n>int#9 end_repeat;
else
p:=ADR(n);p^:=1;
end_case;
end_program
// The end
