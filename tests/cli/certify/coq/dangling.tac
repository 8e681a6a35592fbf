alias-oracle listing 1
// Each use of a pointer into a dead frame, which generated programs seldom make.
class X#0 words 1
site X#0 #0
table #0 (#0 => #2)
candidates #0 (#2)
entries (main#0)

function main#0 () entry 0 exit 16
  local dead#0
  local object#1
  local copy#2
  0: skip
  1: #0 = call #1 ()
  2: #1 = new #0
  3: *#1 = #0
  4: #2 = *#1
  5: probe #2 goto (6, 7, 8, 9, 10, 11, 12, 13, 14, 15)
  6: #2 = *#0 goto (16)
  7: *#0 = #1 goto (16)
  8: #2 = anywhere #0 goto (16)
  9: test #0 == null goto (16, 16)
  10: test #1 == #0 goto (16, 16)
  11: call pointer #0 candidates #0 () goto (16)
  12: call virtual #0 table #0 () goto (16)
  13: call virtual #0 header table #0 () goto (16)
  14: call virtual #1 header table #0 () goto (16)
  15: call #2 (#0)
  16: skip goto ()

function escape#1 () result #4 entry 17 exit 19
  local inner#3 object #0
  local result#4
  17: skip
  18: #4 = &#3
  19: skip goto ()

function X::m#2 (this#5) entry 20 exit 22
  local this#5
  20: skip
  21: probe #5
  22: skip goto ()

end
