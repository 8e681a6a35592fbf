alias-oracle listing 1
// A run starts at either entry, with every pointer null. Arguments and parameters need not match,
// a call through a pointer goes only to its candidates, and a frame's locals die with it.
class A#0 words 1
class B#1 words 1
site A#0 #0
site B#1 #1
global shared#0
candidates #0 (#2)
entries (one#0, two#1)

function one#0 () entry 0 exit 7
  local f#1
  local got#2
  0: skip
  1: #0 = new #0
  2: #1 = function #2 goto (3, 4)
  3: #1 = function #3
  4: #2 = call pointer #1 candidates #0 (null, #0, #0) // {second}
  5: probe #2 // {A}
  6: probe #0 // {A}
  7: skip goto ()

function two#1 () entry 8 exit 15
  local got#3
  8: skip
  9: probe #0 // {}
  10: #3 = new #1
  11: #3 = call #3 (#3)
  12: probe #3 // {}
  13: #3 = #0
  14: probe #3 // {inner}
  15: skip goto ()

function second#2 (a#4, b#5) result #5 entry 16 exit 18
  local a#4
  local b#5
  16: skip
  17: probe #4 // {}
  18: skip goto ()

function leak#3 (given#6, missing#7) entry 19 exit 23
  local given#6
  local missing#7
  local inner#8
  19: skip
  20: probe #6 // {B}
  21: probe #7 // {}
  22: #0 = &#8
  23: skip goto ()

end
