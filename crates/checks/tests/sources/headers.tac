alias-oracle listing 1
// Dispatch as compiled C++ does it. The object has a second base, with a header of its own, and the
// class of that header has two targets.
class Object#0 words 3
class First#1 words 0
class Second#2 words 0
class Unlisted#3 words 0
site Object#0 #0
global first#0 object #1
global second#1 object #2
global unlisted#2 object #3
table #0 (#1 => #1, #2 => #2, #2 => #3)
entries (main#0)

function main#0 () entry 0 exit 13
  local object#3
  local base#4
  local holder#5
  0: skip
  1: #3 = new #0
  2: *#3 = &#0
  3: #3->#1 = &#2
  4: #3->#2 = &#1
  5: call virtual #3 header table #0 () // {First}
  6: #5 = &#0 goto (7, 8, 9, 10)
  7: #4 = #3 goto (11)
  8: #4 = &#3->#2 goto (11)
  9: #4 = &#3->#1 goto (11)
  10: #4 = &#5
  11: call virtual #4 header table #0 () // {First, Second}
  12: call virtual #3 table #0 () // {}
  13: skip goto ()

function First::m#1 (this#6) entry 14 exit 16
  local this#6
  14: skip
  15: probe #6 // {Object}
  16: skip goto ()

function Second::m#2 (this#7) entry 17 exit 19
  local this#7
  17: skip
  18: probe #7 // {Object.2}
  19: skip goto ()

function Second::n#3 () entry 20 exit 21
  20: skip
  21: skip goto ()

end
