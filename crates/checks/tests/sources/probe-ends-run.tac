alias-oracle listing 1
// A probe does nothing in a run, even if the pointer dangles.
class X#0 words 1
site X#0 #0
table #0 (#0 => #2)
entries (#0)
function main#0 () entry 0 exit 5
  local p#0
  local o#1
  0: skip
  1: #0 = call #1 ()
  2: probe #0
  3: #1 = new #0
  4: call virtual #1 table #0 ()
  5: skip goto ()
function f#1 () result #3 entry 6 exit 8
  local x#2
  local r#3
  6: skip
  7: #3 = &#2
  8: skip goto ()
function X::m#2 () entry 9 exit 10
  9: skip
  10: skip goto ()
end
