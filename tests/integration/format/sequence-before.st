program Fill
var full,valve:bool;end_var
initial_step Idle:end_step
transition from Idle to Filling:=not full;end_transition
step Filling:
valve(N);Count(L,T#5s);
end_step
transition from Filling to Idle
:=full;
end_transition
action Count:
ld   full
and( valve
or full
)
jmpc done
ld -5
gt 3
st full
done:   ret
end_action
end_program
