alias-oracle listing 1
// Killing a local is sound only because a run may not use a pointer into a frame that is gone.
// p points to the x of the first call, which is given a Y. The second call kills x -> Y. Then *p is read.
class Y#0 words 1
class Z#1 words 1
site Y#0 #0
site Z#1 #1
table #0 (#0 => #2, #1 => #3)
entries (#0)
function main#0 () entry 0 exit 7
  local p#0
  local o#1
  0: skip
  1: #0 = call #1 ()
  2: *#0 = new #0
  3: #1 = call #1 ()
  4: #1 = *#0
  5: call virtual #1 table #0 ()
  6: skip
  7: skip goto ()
function f#1 () result #3 entry 8 exit 11
  local x#2
  local r#3
  8: skip
  9: #2 = new #1
  10: #3 = &#2
  11: skip goto ()
function Y::m#2 () entry 12 exit 13
  12: skip
  13: skip goto ()
function Z::m#3 () entry 14 exit 15
  14: skip
  15: skip goto ()
end
